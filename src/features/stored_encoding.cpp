#include <set>

#include "features/encoding.hpp"
#include "features/stored.hpp"

namespace hfhr::features {

using stored::Json;

std::string serialise(const Encoding& encoding) {
  Json root{{"version", kEncodingFormat},
            {"training_names", encoding.training_names},
            {"missing_marks", encoding.missing_marks},
            {"unlearned", encoding.unlearned},
            {"doubts_unknown_cells", encoding.doubts_unknown_cells},
            {"stored_cells", are_stored(encoding.sheet_cells)},
            {"treatment", encoding.treatment},
            {"directions", encoding.directions},
            {"training_rows", encoding.training_rows},
            {"missing_shares", encoding.missing_shares},
            {"time", encoding.time_name},
            {"domain", store_domain(encoding.domain)}};
  encoding.response.store(root);
  for (const Encoder& column : encoding.columns) root["columns"].push_back(store_column(*column));
  return root.dump(-1, ' ', false, Json::error_handler_t::replace);
}

Encoding parse_encoding(const std::string& json, void (*upgrade)(Json& root)) {
  using namespace stored;
  const auto check_depth = [](int depth, Json::parse_event_t /*event*/, Json& /*parsed*/) {
    if (depth > 8) refuse("it is nested too deeply");
    return true;
  };
  Json root = Json::parse(json, check_depth, /*allow_exceptions=*/false);
  if (root.is_discarded()) refuse("it is not JSON");
  const double version = number(root, "version", 0);
  if (version > kEncodingFormat)
    throw InputError("the model's encoding was written by a newer hfhr. Upgrade to read it.");
  require(version == std::floor(version), "version");
  if (upgrade != nullptr) upgrade(root);

  Encoding encoding{
      Response::load(root), {}, distinct_names(root, "training_names", 2, table::kMaxColumns)};
  encoding.doubts_unknown_cells = flag(root, "doubts_unknown_cells");
  if (!flag(root, "stored_cells")) encoding.sheet_cells = table::SheetCells::kShown;
  for (const Json& mark : list(root, "missing_marks", 0, table::kMaxColumns)) {
    require(mark.is_string(), "missing_marks");
    encoding.missing_marks.push_back(mark);
  }
  std::set<std::string> unused(encoding.training_names.begin(), encoding.training_names.end());
  require(unused.erase(encoding.response.name) == 1, "target");
  for (const Json& column : list(root, "columns", 1, table::kMaxColumns)) {
    const Encoder& loaded = encoding.columns.emplace_back(load_column(column));
    require(loaded->is_of_other_inputs || unused.erase(loaded->name) == 1, "columns");
  }
  encoding.domain = load_domain(root, encoding.columns.size());
  require(member(root, "unlearned").is_object(), "unlearned");
  for (const auto& item : root["unlearned"].items())
    encoding.unlearned[item.key()] = text(root["unlearned"], item.key().c_str());
  if (root.contains("treatment")) encoding.treatment = text(root, "treatment");
  require(root["directions"].is_object() || root["directions"].is_null(), "directions");
  for (const auto& item : root["directions"].items())
    encoding.directions[item.key()] = number(root["directions"], item.key().c_str()) > 0 ? 1 : -1;
  if (!root.contains("training_rows")) return encoding;
  encoding.training_rows =
      static_cast<std::size_t>(std::min(1e15, number(root, "training_rows", -1)));
  encoding.time_name = text(root, "time");
  require(member(root, "missing_shares").is_object(), "missing_shares");
  for (const auto& item : root["missing_shares"].items())
    encoding.missing_shares[item.key()] = number(root["missing_shares"], item.key().c_str());
  return encoding;
}

}  // namespace hfhr::features
