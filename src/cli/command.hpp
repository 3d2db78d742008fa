#pragma once

#include <CLI/App.hpp>
#include <functional>
#include <string>
#include <vector>

#include "fitting/context.hpp"
#include "fitting/options.hpp"
#include "hfhr/settings.hpp"

namespace hfhr::cli {

struct Command {
  CLI::App* app;
  /// Does the work once the options are parsed, and returns what to print.
  std::function<std::string(fitting::Context&)> run;
};

Command add_train(CLI::App& app);
Command add_predict(CLI::App& app);
Command add_score(CLI::App& app);
Command add_effect(CLI::App& app);
Command add_explain(CLI::App& app);
Command add_suggest(CLI::App& app);
Command add_compare(CLI::App& app);
Command add_sample(CLI::App& app);
Command add_reproduce(CLI::App& app);

/// A subcommand with --config and --quiet, and an example at the end of its help.
CLI::App* add_command(CLI::App& app, const std::string& name, const std::string& description,
                      const std::string& example);

/// For the commands that spread their chains over MPI ranks. Adds --no-mpi.
void allow_ranks(CLI::App& command);
bool wants_ranks(const CLI::App& command);

/// Adds the options of the shared table that `wanted` picks.
void add_settings(CLI::App& command, Settings& settings,
                  const std::function<bool(const fitting::Option&)>& wanted);

CLI::Option* add_optional(CLI::App& command, const std::string& name, std::optional<double>& value,
                          const std::string& help);
CLI::Option* add_optional(CLI::App& command, const std::string& name,
                          std::optional<std::int64_t>& value, const std::string& help);

/// An option that takes values with commas between them, and may be repeated.
template <class T>
CLI::Option* add_list(CLI::App& command, const std::string& name, std::vector<T>& values,
                      const std::string& help) {
  CLI::Option* option =
      command.add_option(name, values, help)->allow_extra_args(false)->type_name("A,B");
  return option->delimiter(',');
}

/// Names of columns may hold commas themselves, so the table splits these.
inline CLI::Option* add_column_list(CLI::App& command, const std::string& name,
                                    std::vector<std::string>& values, const std::string& help) {
  return add_list(command, name, values, help)->delimiter('\0');
}

/// Gives the options that the command line left out their values from --config, if there is one.
Notes apply_config(CLI::App& command);

/// Throws InputError, with a suggestion, for words that the parser did not know.
void refuse_extras(const CLI::App& app);

}  // namespace hfhr::cli
