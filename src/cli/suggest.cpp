#include <memory>

#include "cli/command.hpp"
#include "run/predict.hpp"

namespace hfhr::cli {

Command add_suggest(CLI::App& app) {
  struct Given {
    run::PredictSettings files;
    SuggestSettings settings;
    std::int64_t count = 1;
    bool maximize = false;
    bool minimize = false;
  };
  const auto given = std::make_shared<Given>();
  CLI::App* command = add_command(
      app, "suggest",
      "Choose the rows to measure next, from a file of candidates or the training ranges",
      "hfhr suggest runs/concrete --maximize --count 4");
  command->add_option("run", given->files.run, "A run's folder, or its posterior.nc")
      ->type_name("RUN");
  command->add_flag("--maximize", given->maximize, "Look for a high target")->group("Goal");
  command->add_flag("--minimize", given->minimize, "Look for a low one")->group("Goal");
  command
      ->add_option("--class", given->settings.label,
                   "The class whose probability is the goal [the second of two]")
      ->type_name("LABEL")
      ->group("Goal");
  command->add_option("--count", given->count, "How many rows, to be measured together [1]")
      ->type_name("N")
      ->group("Output");
  command->add_option("--out", given->files.out, "[standard output]")
      ->type_name("FILE")
      ->group("Output");
  add_settings(*command, given->files.common, [](const fitting::Option& option) {
    return option.group == "File form" || option.is_one_of({"data", "threads"});
  });
  return {command, [given](fitting::Context& context) {
            if (given->maximize == given->minimize)
              throw InputError("suggest needs a goal. Give either --maximize or --minimize.");
            fitting::require_in_range("count", static_cast<double>(given->count), {1, 1e6});
            given->settings.maximize = given->maximize;
            given->settings.count = static_cast<std::size_t>(given->count);
            run::suggest(given->files, given->settings, context);
            return std::string();
          }};
}

}  // namespace hfhr::cli
