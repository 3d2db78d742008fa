#include "cli/command.hpp"

#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <charconv>

#include "support/text.hpp"
#include "support/wording.hpp"

namespace hfhr::cli {
namespace {

// CLI11 would read 010 as octal, and a number too large as the largest.
std::string as_decimal(std::string& text) {
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size())
    return "'" + text + "' is not a whole number in range";
  text = std::to_string(value);
  return "";
}

CLI::Option* whole(CLI::Option* option) {
  return option->transform(CLI::Validator(as_decimal, ""));
}

struct Binder {
  CLI::Option* operator()(std::string Settings::*member) const {
    return command.add_option(option.name == "data" ? "data" : flag(), settings.*member,
                              option.help);
  }
  CLI::Option* operator()(std::vector<std::string> Settings::*member) const {
    return add_column_list(command, flag(), settings.*member, option.help);
  }
  CLI::Option* operator()(std::vector<std::int64_t> Settings::*member) const {
    return whole(add_list(command, flag(), settings.*member, option.help));
  }
  CLI::Option* operator()(std::optional<bool> Settings::*member) const {
    return command.add_flag_function(
        option.name == "header" ? "--header,!--no-header" : flag(),
        [&value = settings.*member](std::int64_t count) { value = count > 0; }, option.help);
  }
  template <class Number>
  CLI::Option* operator()(std::optional<Number> Settings::*member) const {
    return add_optional(command, flag(), settings.*member, option.help);
  }

  std::string flag() const { return "--" + option.name; }

  CLI::App& command;
  Settings& settings;
  const fitting::Option& option;
};

}  // namespace

CLI::Option* add_optional(CLI::App& command, const std::string& name, std::optional<double>& value,
                          const std::string& help) {
  return command.add_option_function<double>(
      name, [&value](double number) { value = number; }, help);
}

CLI::Option* add_optional(CLI::App& command, const std::string& name,
                          std::optional<std::int64_t>& value, const std::string& help) {
  return whole(command.add_option_function<std::int64_t>(
      name, [&value](std::int64_t number) { value = number; }, help));
}

CLI::App* add_command(CLI::App& app, const std::string& name, const std::string& description,
                      const std::string& example) {
  CLI::App* command = app.add_subcommand(name, description)
                          ->footer("Defaults are in [brackets].\n\nExample:\n  " + example);
  command->add_option("--config", "A TOML file of these options; the command line wins")
      ->type_name("FILE");
  command->add_flag("--quiet")->description("Print no progress or notices");
  return command;
}

void allow_ranks(CLI::App& command) {
  command.add_flag("--no-mpi")
      ->description("Under mpirun or srun, let each process work alone")
      ->group("Machine");
}

bool wants_ranks(const CLI::App& command) {
  const CLI::Option* alone = command.get_option_no_throw("--no-mpi");
  return alone != nullptr && !(alone->count() > 0 && alone->as<bool>());
}

void add_settings(CLI::App& command, Settings& settings,
                  const std::function<bool(const fitting::Option&)>& wanted) {
  for (const fitting::Option& option : fitting::options()) {
    if (wanted(option))
      std::visit(Binder{command, settings, option}, option.field)
          ->type_name(option.value)
          ->group(option.group);
  }
}

void refuse_extras(const CLI::App& app) {
  const std::vector<std::string> extras = app.remaining();
  if (extras.empty()) return;
  const std::string word = extras[0].substr(0, extras[0].find('='));
  std::vector<std::string> known;
  for (const CLI::App* command : app.get_subcommands({})) known.push_back(command->get_name());
  for (const CLI::Option* option : app.get_options()) {
    for (const std::string& name : option->get_lnames()) known.push_back("--" + name);
  }
  const std::string name = app.get_parent() != nullptr ? "hfhr " + app.get_name() : "hfhr";
  throw input_error("{0} does not take '{1}'.{2} See {0} --help.", name, word,
                    support::did_you_mean(word, known));
}

}  // namespace hfhr::cli
