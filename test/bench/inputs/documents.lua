-- SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
--
-- The lua workload: build trees of tables, render them as markup and scan the
-- text, while the collector works through a cache of recent documents.

local state = 1
local function below(limit)
  state = state * 6364136223846793005 + 1442695040888963407
  return (state >> 33) % limit
end

local function build(depth)
  if depth == 0 then
    return { text = ("word%d "):format(below(20000)):rep(1 + below(8)) }
  end
  local node = { tag = "level" .. depth, id = below(1000000), children = {} }
  for i = 1, 2 + below(3) do
    node.children[i] = build(depth - 1)
  end
  return node
end

local function render(node, emit)
  if node.text then
    return emit(node.text)
  end
  emit("<" .. node.tag .. " id=" .. node.id .. ">")
  for _, child in ipairs(node.children) do
    render(child, emit)
  end
  emit("</" .. node.tag .. ">")
end

local cache, counts, checksum = {}, {}, 0
for _ = 1, 1100 do
  local tree, parts = build(4), {}
  render(tree, function(part) parts[#parts + 1] = part end)
  local text = table.concat(parts)
  for word in text:gmatch(">(word%d+)") do
    counts[word] = (counts[word] or 0) + 1
    checksum = checksum * 31 + counts[word]
  end
  cache[1 + below(800)] = { tree = tree, text = text }
  checksum = checksum * 31 + #text
end
print(checksum)
