#pragma once

// The one table of options. The command line, TOML files and validation are all made from it.

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "features/response.hpp"
#include "hfhr/settings.hpp"

namespace hfhr::fitting {

struct Range {
  double least = 0;
  double most = 1e12;
  bool excludes_least = false;
};

inline constexpr Range kPositive{0, 1e12, true};

/// Throws InputError, naming the option `name`, for a value outside the range.
void require_in_range(std::string_view name, double value, Range range);

struct Option {
  template <class... T>
  using MemberOf = std::variant<T Settings::*...>;

  std::string name;
  std::string group;
  MemberOf<std::string, std::vector<std::string>, std::vector<std::int64_t>, std::optional<bool>,
           std::optional<std::int64_t>, std::optional<double>>
      field;
  /// What stands for the value in --help. Alternatives, if it has bars, are the only values
  /// allowed.
  std::string value;
  std::string help;
  Range range;

  bool is_one_of(std::initializer_list<std::string_view> names) const;
  bool is_set(const Settings& settings) const;
  void copy(const Settings& from, Settings& to) const;
};

std::span<const Option> options();

/// The kind of target whose option is given, if any is.
features::Exposure exposure_of(const Settings& settings);

/// Throws InputError for a value that its option does not allow.
void validate_values(const Settings& settings);
/// Throws InputError if there is no --out.
void require_out_folder(const Settings& settings);
/// The first of these, and for options of a fit that are missing or conflict.
void validate_fit(const Settings& settings);
/// All three.
void validate(const Settings& settings);

/// The settings that are set, as a file for --config.
std::string to_toml(const Settings& settings);
/// Reads what `to_toml` wrote.
Settings from_toml(const std::string& text);

/// The settings that are set, as the arguments of a shell command.
std::string to_arguments(const Settings& settings);

}  // namespace hfhr::fitting
