#include "run/old_formats.hpp"

namespace hfhr::run {

Rules rules_of_format(int format) {
  Rules rules;
  rules.reads_exports = rules.groups_copies = rules.shapes_target = format > 1;
  rules.tests_guesses = format > 2;
  rules.finds_non_data = rules.reads_stored_cells = format > 2;
  if (format <= 2) rules.use_model_of_1_1();
  return rules;
}

int first_format_of(const nlohmann::json& manifest) {
  return manifest.value("first_format", manifest.value("began_as_format_1", true) ? 1 : 2);
}

}  // namespace hfhr::run
