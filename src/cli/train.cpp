#include "run/train.hpp"

#include <memory>

#include "cli/command.hpp"
#include "legacy/runs/checkpoint.hpp"

namespace hfhr::cli {

Command add_train(CLI::App& app) {
  struct Values {
    Settings settings;
    std::string resume;
  };
  const auto values = std::make_shared<Values>();
  CLI::App* command =
      add_command(app, "train", "Sample the posterior of a network, and score it on held-out rows",
                  "hfhr train data/wine.csv --target cultivar --out runs/wine");
  command
      ->add_option("--resume", values->resume,
                   "Finish an interrupted run, or extend one to --steps")
      ->type_name("RUN")
      ->group("Run");
  add_settings(*command, values->settings, [](const fitting::Option& /*option*/) { return true; });
  allow_ranks(*command);
  return {command, [values](fitting::Context& context) {
            if (values->resume.empty())
              return report::result_text(run::train(values->settings, context));
            legacy::upgrade_checkpoint(values->resume, values->settings, context);
            return report::result_text(run::resume(values->resume, values->settings, context));
          }};
}

}  // namespace hfhr::cli
