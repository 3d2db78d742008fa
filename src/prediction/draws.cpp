#include "prediction/draws.hpp"

#include <algorithm>
#include <memory>

#include "support/lanes.hpp"

namespace hfhr::prediction {

std::size_t Draws::slab() const {
  constexpr std::size_t kFloats = 1 << 21;
  return std::max<std::size_t>(1, kFloats / (chains * record_size()));
}

void Draws::for_each_slab(
    const std::function<void(std::size_t, const std::vector<float>&)>& visit) const {
  for (std::size_t first = 0; first < per_chain; first += slab()) {
    visit(first, read(first, std::min(slab(), per_chain - first)));
  }
}

Draws Draws::thinned_to(std::size_t most) const {
  const std::size_t stride = support::divide_up(per_chain, most);
  if (stride <= 1) return *this;
  const std::size_t offset = per_chain % stride + stride - 1;
  return {chains, per_chain / stride, parameters,
          [all = read, stride, offset](std::size_t first, std::size_t count) {
            std::vector<float> records;
            for (std::size_t draw = first; draw < first + count; ++draw) {
              const std::vector<float> one = all(offset + draw * stride, 1);
              records.insert(records.end(), one.begin(), one.end());
            }
            return records;
          }};
}

Draws Draws::spread(std::size_t count) const {
  if (count >= total()) return *this;
  const std::size_t sweeps = support::divide_up(count, chains);
  std::vector<float> records;
  for (std::size_t sweep = sweeps; sweep-- > 0;) {
    const std::vector<float> one = read(per_chain - 1 - sweep * per_chain / sweeps, 1);
    records.insert(records.end(), one.begin(), one.end());
  }
  records.erase(records.begin(),
                records.end() - static_cast<std::ptrdiff_t>(count * record_size()));
  return hold_draws(std::move(records), count % chains == 0 ? chains : count, parameters);
}

Draws hold_draws(std::vector<float> records, std::size_t chains, std::size_t parameters) {
  const std::size_t sweep = chains * (parameters + kStatistics);
  const auto held = std::make_shared<const std::vector<float>>(std::move(records));
  return {chains, held->size() / sweep, parameters,
          [held, sweep](std::size_t first, std::size_t count) {
            return std::vector<float>(held->data() + first * sweep,
                                      held->data() + (first + count) * sweep);
          }};
}

}  // namespace hfhr::prediction
