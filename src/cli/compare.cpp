#include "study/compare.hpp"

#include <memory>

#include "cli/command.hpp"

namespace hfhr::cli {

Command add_compare(CLI::App& app) {
  const auto settings = std::make_shared<study::CompareSettings>();
  CLI::App* command =
      add_command(app, "compare", "Trace the train and test NLL of several samplers, step by step",
                  "hfhr compare data/wine.csv --target cultivar --step-size 0.01 --alpha 0,0.5 "
                  "--out runs/compare");
  const std::string group = "Comparison";
  add_list(*command, "--samplers", settings->samplers,
           "Of hfhr, uld, ula, hfhr-rma, uld-rma, baoab and sghmc [uld,hfhr]")
      ->group(group);
  add_list(*command, "--step-size", settings->step_sizes,
           "Run the schemes as published, at each of these [self-tuned]")
      ->group(group);
  add_list(*command, "--gamma", settings->gammas,
           "Frictions [as for train]; with --tune, where the search starts")
      ->group(group);
  add_list(*command, "--alpha", settings->alphas, "Values of α [as for train]")->group(group);
  command
      ->add_flag("--tune", settings->tune,
                 "Search for each sampler's best step size, friction and α")
      ->group(group);
  add_optional(*command, "--repeats", settings->repeats,
               "Independent runs of each, for bands and errors [1; 5 with --tune]")
      ->type_name("N")
      ->group(group);
  add_optional(*command, "--split-seed", settings->split_seed,
               "Fixes the split, so that only the noise varies [each repeat has its own]")
      ->type_name("N")
      ->group(group);
  add_optional(*command, "--goal", settings->goal,
               "The train NLL to race to [nine tenths of the way from no features to the best]")
      ->type_name("NLL")
      ->group(group);
  add_settings(*command, settings->common, [](const fitting::Option& option) {
    return !option.is_one_of({"sampler", "step-size", "gamma", "alpha", "folds", "thin",
                              "pointwise", "effort", "time-limit", "treatment"});
  });
  command->get_option("--warmup")
      ->description("Steps of self-tuning [5000; 0 with --step-size or --tune]");
  command->get_option("--steps")->description(
      "Steps after warm-up [5000; 1000 with --step-size; 400 gradients with --tune]");
  command->get_option("--chains")->description("Independent chains [16; 64 with --tune]");
  command->get_option("--trace-every")
      ->description("Steps between the points of a curve [for at most 400 points]");
  allow_ranks(*command);
  return {command,
          [settings](fitting::Context& context) { return study::compare(*settings, context); }};
}

}  // namespace hfhr::cli
