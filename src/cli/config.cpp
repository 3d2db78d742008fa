// --config. CLI11's own reader knows neither TOML's escapes nor its multi-line arrays, so toml++
// parses the file and CLI11 converts and checks the values.

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <array>

#include "cli/command.hpp"
#include "legacy/runs/config.hpp"
#include "support/files.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"

namespace hfhr::cli {
namespace {

toml::table parse_file(const std::string& path) {
  try {
    return toml::parse(support::read_file(path));
  } catch (const toml::parse_error& error) {
    throw input_error("'{}', line {}: {}. Write each option as name = value, with text in quotes.",
                      path, error.source().begin.line, error.description());
  }
}

void add_values(const toml::node& node, CLI::Option& option) {
  if (const toml::array* array = node.as_array()) {
    for (const toml::node& item : *array) add_values(item, option);
  } else if (node.is_string()) {
    option.add_result(support::restore_bytes(**node.as_string()));
  } else if (node.is_integer()) {
    option.add_result(fmt::to_string(**node.as_integer()));
  } else if (node.is_floating_point()) {
    option.add_result(fmt::to_string(**node.as_floating_point()));
  } else if (node.is_boolean()) {
    option.add_result(fmt::to_string(**node.as_boolean()));
  } else {
    throw CLI::ConversionError(
        "the value must be text, a number, true or false, or a list of those");
  }
}

CLI::Option& find_option(CLI::App& command, const std::string& key, const std::string& where) {
  std::vector<std::string> keys;
  for (CLI::Option* option : command.get_options()) {
    const std::string& name = option->get_single_name();
    if (name == "config" || name == "help") continue;
    if (name == key || option->check_lname(key)) return *option;
    keys.push_back(name);
  }
  throw input_error("{}: hfhr {} has no option '{}'.{} See hfhr {} --help.", where,
                    command.get_name(), key, support::did_you_mean(key, keys), command.get_name());
}

// The γ and α that a run chose are in the tuner's units, and would be far off with a fixed step.
void forget_self_tuned(toml::table& config, bool has_fixed_step) {
  const toml::table tuned =
      config["self-tuned"].is_table() ? *config["self-tuned"].as_table() : toml::table();
  for (const auto& [key, value] : tuned) {
    if (has_fixed_step && config[key].value<double>() == value.value<double>()) config.erase(key);
  }
  config.erase("self-tuned");
}

}  // namespace

Notes apply_config(CLI::App& command) {
  if (command.count("--config") == 0) return {};
  const auto path = command["--config"]->as<std::string>();
  // These are three ways to make one choice, so any of them on the command line wins over all.
  constexpr std::array kHoldOut{"test-fraction", "test-data", "folds"};
  const auto is_given = [&](const std::string& name) {
    const CLI::Option* option = command.get_option_no_throw("--" + name);
    return option != nullptr && option->count() > 0;
  };
  const bool hold_out_given = std::ranges::any_of(kHoldOut, is_given);
  toml::table config = parse_file(path);
  const CLI::Option* defaults = command.get_option_no_throw("--defaults");
  Notes notes = defaults != nullptr ? legacy::upgrade_config(config, path) : Notes();
  if (is_given("defaults")) notes.clear();
  forget_self_tuned(config, is_given("step-size") || config.contains("step-size"));
  for (const auto& [name, node] : config) {
    const std::string key(name.str());
    const std::string where = fmt::format("'{}', line {}", path, node.source().begin.line);
    CLI::Option& option = find_option(command, key, where);
    if (option.count() > 0 || (hold_out_given && std::ranges::count(kHoldOut, key) > 0)) continue;
    try {
      if (option.check_fname(key)) {  // no-header
        option.add_result(node.value_or(true) ? "false" : "true");
      } else {
        add_values(node, option);
      }
      if (option.count() > 0) option.run_callback();
    } catch (const CLI::Error& error) {
      throw input_error("{}: {}. See hfhr {} --help.", where, error.what(), command.get_name());
    }
  }
  return notes;
}

}  // namespace hfhr::cli
