#include "study/reproduce.hpp"

#include <memory>

#include "cli/command.hpp"

namespace hfhr::cli {

Command add_reproduce(CLI::App& app) {
  const auto settings = std::make_shared<study::ReproduceSettings>();
  CLI::App* command = add_command(
      app, "reproduce", "Run the paper's experiments, and set its claims beside what is measured",
      "hfhr reproduce all --quick --out runs/paper");
  command
      ->add_option(
          "experiment", settings->experiment,
          "bnn, potentials, complexity, dimension, midpoint, friction, conditioning or all")
      ->type_name("NAME");
  command
      ->add_option("--data", settings->parkinsons,
                   "The Parkinsons file, for bnn [data/downloads/parkinsons.data]")
      ->type_name("FILE")
      ->group("Run");
  command->add_flag("--quick", settings->quick, "Take seconds, at a size too small to judge by")
      ->group("Run");
  add_settings(*command, settings->common, [](const fitting::Option& option) {
    return option.is_one_of({"out", "force", "seed", "threads"});
  });
  allow_ranks(*command);
  return {command,
          [settings](fitting::Context& context) { return study::reproduce(*settings, context); }};
}

}  // namespace hfhr::cli
