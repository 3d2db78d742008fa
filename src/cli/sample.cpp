#include "study/sample.hpp"

#include <memory>

#include "cli/command.hpp"

namespace hfhr::cli {

Command add_sample(CLI::App& app) {
  const auto potential = std::make_shared<study::NamedPotential>();
  const auto settings = std::make_shared<Settings>();
  CLI::App* command =
      add_command(app, "sample",
                  "Run a sampler on an analytic potential, and write the chains' final positions",
                  "hfhr sample --potential rosenbrock --step-size 0.005 --gamma 2 --steps 10000 "
                  "--out draws.csv");
  const std::string group = "Potential";
  command
      ->add_option("--potential", potential->name,
                   "gaussian, quartic, perturbed, bimodal, rosenbrock or logsumexp")
      ->type_name("NAME")
      ->group(group);
  add_optional(*command, "--dim", potential->dimension,
               "Coordinates [1; 2 for rosenbrock or with --condition; 10 for logsumexp]")
      ->type_name("N")
      ->group(group);
  add_optional(*command, "--curvature", potential->curvature, "The Gaussian's curvature m [1]")
      ->type_name("X")
      ->group(group);
  add_optional(*command, "--condition", potential->condition,
               "Multiplies the curvature of its last coordinate [1]")
      ->type_name("X")
      ->group(group);
  add_list(*command, "--start", potential->start,
           "One value for all coordinates, or one for each [0]")
      ->group(group);
  add_settings(*command, *settings, [](const fitting::Option& option) {
    return option.is_one_of({"out", "sampler", "step-size", "gamma", "alpha", "chains", "warmup",
                             "steps", "seed", "threads"});
  });
  command->get_option("--out")->type_name("FILE")->description(
      "A CSV file, a row a chain [standard output]");
  command->get_option("--gamma")->description("Friction [1; 0.1 if self-tuned]");
  command->get_option("--alpha")->description("HFHR's gradient correction [0.1]");
  command->get_option("--chains")->description("Independent chains [1000]");
  command->get_option("--warmup")->description("Steps of self-tuning [2000; 0 with --step-size]");
  command->get_option("--steps")->description("Steps after warm-up [1000]");
  command->get_option("--seed")->description("Decides all noise [1]");
  return {command, [potential, settings](fitting::Context& /*context*/) {
            return study::sample_to_file(*potential, *settings);
          }};
}

}  // namespace hfhr::cli
