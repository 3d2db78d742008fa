#include <memory>

#include "cli/command.hpp"
#include "run/predict.hpp"

namespace hfhr::cli {
namespace {

void add_files(CLI::App& command, run::PredictSettings& files) {
  command.add_option("run", files.run, "A run's folder, or its posterior.nc")->type_name("RUN");
  command.add_option("--out", files.out, "[standard output]")->type_name("FILE")->group("Output");
  add_settings(command, files.common, [](const fitting::Option& option) {
    return option.group == "File form" || option.is_one_of({"data", "threads"});
  });
}

}  // namespace

Command add_effect(CLI::App& app) {
  const auto files = std::make_shared<run::PredictSettings>();
  const auto settings = std::make_shared<EffectSettings>();
  CLI::App* command =
      add_command(app, "effect", "Write the change in the expected outcome when one column changes",
                  "hfhr effect runs/trial trial.csv --of drug --by sex");
  const auto add = [&](const char* name, std::string& value, const char* type, const char* help) {
    command->add_option(name, value, help)->type_name(type)->group("Question");
  };
  add("--of", settings->of, "COL", "The column that changes [the model's --treatment]");
  add("--from", settings->from, "A", "Its value before [the first of two]");
  add("--to", settings->to, "B", "Its value after [the second of two]");
  add("--by", settings->by, "COL",
      "Average over each level of this column, or each quarter of its values");
  command->add_flag("--each", settings->each, "Give each row's effect")->group("Question");
  add_files(*command, *files);
  return {command, [files, settings](fitting::Context& context) {
            run::effect(*files, *settings, context);
            return std::string();
          }};
}

Command add_explain(CLI::App& app) {
  const auto files = std::make_shared<run::PredictSettings>();
  CLI::App* command = add_command(
      app, "explain", "Split each row's prediction among its columns, by Shapley values",
      "hfhr explain runs/wine data/wine.csv --out parts.csv");
  add_files(*command, *files);
  return {command, [files](fitting::Context& context) {
            run::explain(*files, context);
            return std::string();
          }};
}

}  // namespace hfhr::cli
