#include "run/predict.hpp"

#include <memory>

#include "cli/command.hpp"

namespace hfhr::cli {

Command add_predict(CLI::App& app) {
  const auto settings = std::make_shared<run::PredictSettings>();
  CLI::App* command =
      add_command(app, "predict", "Write the posterior predictive of new rows",
                  "hfhr predict runs/wine data/wine.csv --keep cultivar --out predictions.csv");
  command->add_option("run", settings->run, "A run's folder, or its posterior.nc")
      ->type_name("RUN");
  command
      ->add_option("--out", settings->out,
                   "CSV, or each network's answers for ArviZ if it ends in .nc [standard output]")
      ->type_name("FILE")
      ->group("Output");
  add_list(*command, "--quantiles", settings->quantiles, "Of a regression [0.05,0.5,0.95]")
      ->group("Output");
  add_list(*command, "--below", settings->below,
           "Add the chance that the target is below each value")
      ->group("Output");
  add_list(*command, "--above", settings->above, "Add the chance that it is above each")
      ->group("Output");
  add_column_list(*command, "--keep", settings->keep, "Input columns to copy through")
      ->group("Output");
  command
      ->add_option("--draws", settings->draws, "Also write simulated outcomes, a row an input row")
      ->type_name("FILE")
      ->group("Output");
  command->add_option("--num-draws", settings->num_draws, "Outcomes for each row [100]")
      ->type_name("N")
      ->group("Output");
  add_optional(*command, "--networks", settings->networks,
               "Use only so many of the draws, which is faster; 16 lose little [all]")
      ->group("Output");
  add_settings(*command, settings->common, [](const fitting::Option& option) {
    return option.group == "File form" || option.is_one_of({"data", "seed", "threads"});
  });
  command->get_option("--seed")->group("Output")->description("Decides the simulated outcomes [1]");
  return {command, [settings](fitting::Context& context) {
            run::predict(*settings, context);
            return std::string();
          }};
}

}  // namespace hfhr::cli
