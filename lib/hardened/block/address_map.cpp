// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "block/address_map.h"

#include "memory/budget.h"
#include "memory/metadata.h"
#include "random/entropy.h"

namespace __hardened {

HARDENED_FROZEN AddressMap address_map = {};

namespace {

constexpr uptr kGranule = uptr{1} << kGranuleShift;
using Entry = Atomic<Extent *>;

struct State {
  Atomic<Atomic<Entry *> *> other_tables;
  Atomic<uptr> reserved;
};

HARDENED_FROZEN State *state;

// The entry for an extent that is being mapped or unmapped. Holds no address.
HARDENED_FROZEN Extent claimed = {};

// Null if the address has no table.
Entry *EntryFor(uptr address) {
  const uptr granule = (address >> kGranuleShift) - address_map.first_granule;
  return granule < kTableEntries ? &address_map.table[granule]
                                 : OtherEntryFor(address);
}

// A table that loses a race for its place is wasted.
template <typename T>
T *EnsureTable(Atomic<T *> *place, uptr entries) {
  if (!place->LoadAcquire())
    place->Replace(nullptr, NewMetadata<T>(entries));
  return place->LoadAcquire();
}

Entry *EnsureEntry(u64 address) {
  if (!EntryFor(address) && !(address >> kAddressBits)) {
    if (auto *tables = EnsureTable(&state->other_tables,
                                   uptr{1} << (kAddressBits - kTableShift)))
      EnsureTable(&tables[address >> kTableShift], kTableEntries);
  }
  return EntryFor(address);
}

// Calls visit(address) for each granule of the range, until that returns false.
template <typename Visitor>
bool ForEachGranule(uptr begin, uptr size, Visitor visit) {
  for (u64 at = RoundDownTo(begin, kGranule); at < u64{begin} + size;
       at += kGranule) {
    if (!visit(at))
      return false;
  }
  return true;
}

void SetEntries(const Region &region, Extent *extent) {
  ForEachGranule(region.begin(), region.size(), [extent](uptr at) {
    EntryFor(at)->StoreRelease(extent);
    return true;
  });
}

// Takes an empty entry, or a retired extent's. IsVacant avoids the latter, so
// that happens only to a mapping that found no vacant place.
bool Claim(Entry *entry) {
  Extent *old = entry ? entry->LoadAcquire() : &claimed;
  return (!old || (old != &claimed && old->capacity && !old->is_mapped())) &&
         entry->Replace(old, &claimed);
}

// The granules between a mapping's first and last are its own already.
bool ClaimEnds(uptr begin, uptr size) {
  Entry *first = EnsureEntry(begin), *last = EnsureEntry(begin + size - 1);
  if (!Claim(first))
    return false;
  if (last == first || Claim(last))
    return true;
  first->StoreRelease(nullptr);
  return false;
}

void ReleaseEnds(uptr begin, uptr size) {
  Entry *first = EntryFor(begin), *last = EntryFor(begin + size - 1);
  first->StoreRelease(nullptr);
  if (last != first)
    last->StoreRelease(nullptr);
}

}  // namespace

HARDENED_COLD void InitAddressMap() {
  state = NewMetadataOrDie<State>();
  address_map.first_granule =
      kIs32Bit ? 0 : WindowForBlocks(kTableEntries * kGranule) >> kGranuleShift;
  address_map.other_tables = &state->other_tables;
  __atomic_store_n(&address_map.table, NewMetadataOrDie<Entry>(kTableEntries),
                   __ATOMIC_RELEASE);
}

bool IsVacant(uptr begin, uptr size) {
  // Looks at four tables' worth at most, so that a hopeless request is quick.
  return ForEachGranule(begin, Min<u64>(size, u64{4} << kTableShift),
                        [](uptr at) {
                          // Not a load: a new page of the table would then
                          // fault twice, to be read and written.
                          Entry *entry = EntryFor(at);
                          return !entry || entry->Replace(nullptr, nullptr);
                        });
}

bool PlaceRegion(Region *region, const Region::Shape &shape,
                 Accounting accounting) {
  const uptr size = Region::SizeFor(shape);
  // Another thread may draw the same granule at the same moment.
  constexpr int kMostTries = 4;
  for (int tries = 0; tries < kMostTries; ++tries) {
    const uptr begin =
        Reserve({Window::kBlocks, size, Max(shape.alignment, PageSize()),
                 accounting, IsVacant, kGranule},
                RandomWord);
    if (!begin)
      return false;
    if (!ClaimEnds(begin, size)) {
      Unmap(begin, size);
      continue;
    }
    if (region->Create(begin, shape))
      return true;
    ReleaseEnds(begin, size);
    return false;
  }
  return false;
}

bool GiveUpRegion(Region *region) {
  if (!region->Destroy())
    return false;
  ReleaseEnds(region->begin(), region->size());
  return true;
}

bool PrepareToPublish(const Region &region) {
  return ForEachGranule(region.begin(), region.size(), EnsureEntry);
}

void Publish(Extent *extent) {
  SetEntries(extent->region, extent);
  state->reserved.Add(extent->region.size());
}

bool Withdraw(Extent *extent) {
  // The entries go first: once the range is unmapped it may be someone else's.
  SetEntries(extent->region, &claimed);
  if (!extent->region.Destroy()) {
    SetEntries(extent->region, extent);
    return false;
  }
  SetEntries(extent->region, nullptr);
  state->reserved.Subtract(extent->region.size());
  return true;
}

bool Retire(Extent *extent) {
  const uptr slots_size = extent->slots_size;
  SetEntries(extent->region, &claimed);
  extent->slots_size = 0;
  const bool is_gone = extent->region.Destroy();
  if (is_gone)
    state->reserved.Subtract(extent->region.size());
  else
    extent->slots_size = slots_size;
  SetEntries(extent->region, extent);
  return is_gone;
}

bool Revive(Extent *extent, uptr slots_size) {
  Region &region = extent->region;
  const uptr begin = region.begin(), size = region.size();
  if (!ForEachGranule(begin, size,
                      [extent](uptr at) { return ExtentNear(at) == extent; }))
    return false;
  const uptr address = Map(begin, size, Access::kNone, Accounting::kPooled);
  if (address != begin || !ClaimEnds(begin, size)) {
    if (address)
      Unmap(address, size);
    return false;
  }
  const bool is_back = region.Create(begin, Region::Shape(region.shape()));
  if (is_back) {
    extent->slots_size = slots_size;
    state->reserved.Add(size);
  }
  SetEntries(region, extent);
  return is_back;
}

uptr ReservedBytes() { return state->reserved.Load(); }

}  // namespace __hardened
