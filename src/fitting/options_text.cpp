// Settings as TOML and as command-line arguments.

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "fitting/options.hpp"
#include "support/text.hpp"

namespace hfhr::fitting {
namespace {

std::string toml_value(const std::string& text) {
  std::ostringstream out;
  out << toml::toml_formatter(toml::value<std::string>(support::escape_bytes(text)),
                              toml::format_flags::allow_unicode_strings);
  return out.str();
}

std::string toml_value(std::int64_t number) { return fmt::to_string(number); }

template <class T>
std::string toml_value(const std::optional<T>& value) {
  return fmt::to_string(*value);
}

template <class T>
std::string toml_value(const std::vector<T>& values) {
  std::vector<std::string> items;
  items.reserve(values.size());
  for (const T& value : values) items.push_back(toml_value(value));
  return fmt::format("[{}]", fmt::join(items, ", "));
}

using Node = toml::node_view<const toml::node>;

void read(Node node, std::string& text) {
  text = support::restore_bytes(node.value_or(std::string()));
}

void read(Node node, std::int64_t& number) { number = node.value_or(std::int64_t{0}); }

template <class T>
void read(Node node, std::optional<T>& value) {
  value = node.value<T>();
}

template <class T>
void read(Node node, std::vector<T>& values) {
  if (!node.is_array()) return;
  for (const toml::node& item : *node.as_array()) read(Node(item), values.emplace_back());
}

std::string arguments(const std::string& name, const std::string& text) {
  return (name == "data" ? " " : " --" + name + " ") + support::shell_word(text);
}

std::string arguments(const std::string& name, const std::vector<std::string>& columns) {
  std::string words;
  for (const std::string& column : columns) words += arguments(name, column);
  return words;
}

std::string arguments(const std::string& name, const std::vector<std::int64_t>& values) {
  return fmt::format(" --{} {}", name, fmt::join(values, ","));
}

std::string arguments(const std::string& name, const std::optional<bool>& flag) {
  if (*flag) return " --" + name;
  return name == "header" ? " --no-header" : "";
}

template <class Number>
std::string arguments(const std::string& name, const std::optional<Number>& value) {
  return fmt::format(" --{} {}", name, *value);
}

}  // namespace

std::string to_toml(const Settings& settings) {
  std::string text;
  std::string group;
  for (const Option& option : options()) {
    if (!option.is_set(settings)) continue;
    if (option.group != group)
      text += fmt::format("{}# {}\n", text.empty() ? "" : "\n", option.group);
    group = option.group;
    std::visit(
        [&](auto member) { text += option.name + " = " + toml_value(settings.*member) + "\n"; },
        option.field);
  }
  return text;
}

Settings from_toml(const std::string& text) {
  const toml::table table = toml::parse(text);
  Settings settings;
  for (const Option& option : options()) {
    std::visit([&](auto member) { read(table[option.name], settings.*member); }, option.field);
  }
  return settings;
}

std::string to_arguments(const Settings& settings) {
  std::string words;
  for (const Option& option : options()) {
    if (!option.is_set(settings)) continue;
    std::visit([&](auto member) { words += arguments(option.name, settings.*member); },
               option.field);
  }
  return words;
}

}  // namespace hfhr::fitting
