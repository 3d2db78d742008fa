#include "features/columns/column.hpp"
#include "features/stored.hpp"

namespace hfhr::features {

std::vector<const Kind*> kinds() {
  return {&kDateKind, &kNumberKind, &kGroupKind, &kTextKind, &kCategoryKind};
}

Encoder claim_column(const Candidate& candidate) {
  if (candidate.declared == Declared::kText) return kTextKind.claim(candidate);
  Encoder encoder;
  for (const Kind* kind : kinds()) {
    if (!encoder && kind->claim != nullptr) encoder = kind->claim(candidate);
  }
  return encoder;
}

std::vector<double> ColumnEncoder::values_in(const ColumnView& cells, const RowList& rows) const {
  Tally discarded;
  const CellReader read = reader(cells, discarded);
  std::vector<double> values(rows.size());
  std::ranges::transform(rows, values.begin(), [&](std::size_t row) { return read(row).number; });
  return values;
}

nlohmann::json store_column(const ColumnEncoder& encoder) {
  nlohmann::json json{{"name", encoder.name},
                      {"kind", encoder.kind()},
                      {"missing_indicator", encoder.missing_indicator}};
  encoder.store(json);
  return json;
}

Encoder load_column(const nlohmann::json& json) {
  for (const Kind* kind : kinds()) {
    if (kind->name != stored::text(json, "kind")) continue;
    const std::shared_ptr<ColumnEncoder> encoder = kind->load(json);
    encoder->name = stored::name(json, "name");
    encoder->missing_indicator = stored::flag(json, "missing_indicator");
    return encoder;
  }
  stored::refuse("'kind' is not valid");
}

}  // namespace hfhr::features
