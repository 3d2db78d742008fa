#include "run/score.hpp"

#include <memory>

#include "cli/command.hpp"

namespace hfhr::cli {

Command add_score(CLI::App& app) {
  const auto settings = std::make_shared<run::ScoreSettings>();
  CLI::App* command = add_command(app, "score", "Judge a stored model on later rows with targets",
                                  "hfhr score runs/houses sold.csv --by month --out runs/check");
  command->add_option("run", settings->run, "A run's folder, or its posterior.nc")
      ->type_name("RUN");
  command->add_option("--against", settings->against, "Another model, to compare with row by row")
      ->type_name("RUN")
      ->group("Question");
  command
      ->add_option(
          "--by", settings->by,
          "Also judge each level of this column, each month, or each quarter of its values")
      ->type_name("COL")
      ->group("Question");
  add_settings(*command, settings->common, [](const fitting::Option& option) {
    return option.group == "File form" || option.is_one_of({"data", "out", "force", "threads"});
  });
  command->get_option("--out")->description("A folder for summary.json and the report");
  return {command,
          [settings](fitting::Context& context) { return run::score(*settings, context); }};
}

}  // namespace hfhr::cli
