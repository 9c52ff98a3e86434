// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A workload of many types, for measuring separation by type: it keeps
// replacing documents, which are trees of nodes of 48 classes that own strings,
// vectors and maps. It prints a checksum.

#include <array>
#include <cstdint>
#include <cstdio>
#include <map>
#include <memory>
#include <random>
#include <string>
#include <utility>
#include <vector>

namespace {

using Random = std::minstd_rand;

struct Node {
  virtual ~Node() = default;
  virtual uint64_t Weight() const = 0;
  std::vector<std::unique_ptr<Node>> children;
};

// The classes differ in size, and in what they own.
template <size_t kKind>
class Element : public Node {
 public:
  explicit Element(Random &random) {
    fields_.fill(random());
    if (kKind % 2 == 0)
      text_.assign(random() % 200, 'x');
    if (kKind % 3 == 0)
      numbers_.resize(random() % 64);
    for (size_t i = 0; kKind % 4 == 1 && i < 3; ++i)
      attributes_[random() % 8] = this;
  }

  uint64_t Weight() const override {
    uint64_t sum =
        fields_.back() + text_.size() + numbers_.size() + attributes_.size();
    for (const auto &child : children)
      sum += child->Weight();
    return sum;
  }

 private:
  std::array<uint32_t, 1 + 2 * kKind> fields_;
  std::string text_;
  std::vector<float> numbers_;
  std::map<unsigned, const Element *> attributes_;
};

template <size_t kKind>
std::unique_ptr<Node> MakeElement(Random &random) {
  return std::make_unique<Element<kKind>>(random);
}

template <size_t... kKinds>
std::unique_ptr<Node> MakeAny(Random &random, std::index_sequence<kKinds...>) {
  static constexpr std::array kMakers = {&MakeElement<kKinds>...};
  return kMakers[random() % kMakers.size()](random);
}

std::unique_ptr<Node> MakeDocument(Random &random) {
  constexpr auto kKinds = std::make_index_sequence<48>();
  std::unique_ptr<Node> root = MakeAny(random, kKinds);
  std::vector<Node *> nodes = {root.get()};
  for (size_t left = random() % 200; left > 0; --left) {
    Node *parent = nodes[random() % nodes.size()];
    parent->children.push_back(MakeAny(random, kKinds));
    nodes.push_back(parent->children.back().get());
  }
  return root;
}

}  // namespace

int main() {
  Random random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): runs must agree.
  std::vector<std::unique_ptr<Node>> documents(1000);
  uint64_t checksum = 0;
  for (int i = 0; i < 15000; ++i) {
    auto &document = documents[random() % documents.size()];
    document = MakeDocument(random);
    checksum += document->Weight();
  }
  std::printf("%s\n", std::to_string(checksum).c_str());
}
