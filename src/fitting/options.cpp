#include "fitting/options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <sstream>

#include "support/text.hpp"
#include "support/wording.hpp"

namespace hfhr::fitting {
namespace {

template <class T>
bool is_empty(const T& value) {
  return value == T{};
}

void check(const Option& option, const std::string& value) {
  if (value.empty() || option.value.find('|') == std::string::npos) return;
  std::vector<std::string> choices;
  std::istringstream alternatives(option.value);
  for (std::string choice; std::getline(alternatives, choice, '|');) {
    if (choice == value) return;
    choices.push_back(choice);
  }
  throw input_error("{} cannot be '{}'. It takes {}.{}", option_named(option.name), value,
                    fmt::join(choices, ", "), support::did_you_mean(value, choices));
}

void check(const Option& /*option*/, const std::vector<std::string>& /*columns*/) {}

void check(const Option& option, const std::vector<std::int64_t>& values) {
  for (const std::int64_t value : values)
    require_in_range(option.name, static_cast<double>(value), option.range);
}

template <class Number>
void check(const Option& option, const std::optional<Number>& value) {
  if (value) require_in_range(option.name, static_cast<double>(*value), option.range);
}

void refuse_if(bool conflict, const Message& message) {
  if (conflict) throw Worded<InputError>(message);
}

}  // namespace

void require_in_range(std::string_view name, double value, Range range) {
  if (value <= range.most && (range.excludes_least ? value > range.least : value >= range.least))
    return;
  throw input_error("{} cannot be {}. Give a value {} {} and at most {}.", option_named(name),
                    value, range.excludes_least ? "above" : "of at least", range.least, range.most);
}

bool Option::is_one_of(std::initializer_list<std::string_view> names) const {
  return std::ranges::count(names, name) > 0;
}

bool Option::is_set(const Settings& settings) const {
  return std::visit([&](auto member) { return !is_empty(settings.*member); }, field);
}

void Option::copy(const Settings& from, Settings& to) const {
  std::visit([&](auto member) { to.*member = from.*member; }, field);
}

std::span<const Option> options() {
  using S = Settings;
  // clang-format off
  static const std::vector<Option> table{
    {"data", "Run", &S::data, "FILE", "The table, as CSV or .xlsx; - reads standard input"},
    {"out", "Run", &S::out, "DIR", "The folder for the results"},
    {"force", "Run", &S::force, "", "Replace results that are already there"},
    {"pointwise", "Run", &S::pointwise, "", "Also store each training row's log-likelihood, simulated outcomes and target, for ArviZ"},

    {"target", "Columns", &S::target, "COL", "The column to predict: its name, or its position from 1"},
    {"drop", "Columns", &S::drop, "A,B", "Columns to leave out"},
    {"categorical", "Columns", &S::categorical, "A,B", "Columns whose values are labels, even if they look like numbers"},
    {"numeric", "Columns", &S::numeric, "A,B", "Columns of plain numbers, even if they look like codes or dates"},
    {"weights", "Columns", &S::weights, "COL", "How many times each row counts [once]"},
    {"text", "Columns", &S::text, "A,B", "Columns that hold words [detected]"},
    {"event", "Columns", &S::event, "COL[=LABEL]", "1 or LABEL where the target was observed; elsewhere its true value lies above it"},
    {"exposure", "Columns", &S::exposure, "COL", "A positive column that the target's mean is in proportion to"},
    {"trials", "Columns", &S::trials, "COL", "The target counts successes out of this column"},
    {"treatment", "Columns", &S::treatment, "COL", "The column whose effect will be asked for"},
    {"increasing", "Columns", &S::increasing, "A,B", "The prediction never falls as these columns rise"},
    {"decreasing", "Columns", &S::decreasing, "A,B", "The prediction never rises as these columns rise"},
    {"task", "Columns", &S::task, "auto|classification|regression", "[auto]"},

    {"delimiter", "File form", &S::delimiter, "CHAR", "What separates cells [detected]"},
    {"decimal", "File form", &S::decimal, "CHAR", "The decimal mark, . or , [detected]"},
    {"encoding", "File form", &S::encoding, "NAME", "The text encoding, such as windows-1251 [detected]"},
    {"header", "File form", &S::header, "", "Whether the first row holds names [detected]"},
    {"sheet", "File form", &S::sheet, "NAME", "A workbook's sheet: its name, or its position from 1 [the first]"},
    {"skip-lines", "File form", &S::skip_lines, "N-N,N", "Lines to leave out, such as 1-3,5 [titles and units, where detected]"},
    {"keep-lines", "File form", &S::keep_lines, "N-N,N", "Lines that are part of the table, though they look like titles, units, totals or notes"},
    {"missing", "File form", &S::missing, "A,B", "Further cells that stand for a missing one, such as -1"},
    {"date-order", "File form", &S::date_order, "day-first|month-first", "How to read 01/02/2024 [detected]"},

    {"test-fraction", "Held-out rows", &S::test_fraction, "X", "The share of rows to score on; 0 trains on all [0.2]", {0, 0.99}},
    {"test-data", "Held-out rows", &S::test_data, "FILE", "Score on this table instead"},
    {"group", "Held-out rows", &S::group, "COL", "Give each group an effect of its own, and keep its rows on one side"},
    {"time", "Held-out rows", &S::time, "COL", "Hold out the latest rows, to score a forecast"},
    {"folds", "Held-out rows", &S::folds, "K", "Score by K-fold cross-validation, then train on all rows", {2, 1000}},

    {"defaults", "Model", &S::defaults, "1.3|1.2|1.1", "The version whose network and prior to use [1.3]"},
    {"hidden", "Model", &S::hidden, "N,N", "Units in each hidden layer; 0 is a linear model [12,12,12, and wider for many rows; 50 with another prior]", {0, 1e5}},
    {"activation", "Model", &S::activation, "relu|tanh|silu", "[silu; relu with another prior]"},
    {"prior", "Model", &S::prior, "adaptive|hierarchical|normal", "The last two give a plain network [adaptive; normal with --step-size]"},
    {"prior-scale", "Model", &S::prior_scale, "X", "Multiplies the prior spread of the weights [2; 1 for a linear model or another prior]", {1e-6, 1e6}},
    {"likelihood", "Model", &S::likelihood, "mixture|gaussian|student-t|heteroscedastic", "The noise of a regression [mixture, which follows the target's shape; a symmetric one with another prior]"},

    {"noise-scale", "Model", &S::noise_scale, "X", "Fixes the standard deviation of Gaussian noise, in the target's units [learned]", kPositive},
    {"effort", "Length", &S::effort, "quick|normal|thorough", "How far the fit must settle before the run ends [normal; fixed lengths with another prior]"},
    {"time-limit", "Length", &S::time_limit, "SECONDS", "Shorten the run to sample for about this long at most", kPositive},
    {"warmup", "Length", &S::warmup, "N", "Steps before the first draw [found by the run]"},
    {"steps", "Length", &S::steps, "N", "Steps after warm-up [found by the run]", {1, 1e12}},
    {"thin", "Length", &S::thin, "N", "Steps from one draw to the next [for as many draws as predictions need]", {1, 1e12}},

    {"sampler", "Sampler", &S::sampler, "hfhr|uld|ula|hfhr-rma|uld-rma|baoab|sghmc", "[hfhr]"},
    {"step-size", "Sampler", &S::step_size, "H", "Run the scheme as published, with this step [self-tuned]", kPositive},
    {"gamma", "Sampler", &S::gamma, "X", "Friction [0.003 to 0.05; 1 with --step-size]", {1e-12, 1e12}},
    {"alpha", "Sampler", &S::alpha, "X", "HFHR's gradient correction [0.1 to 1; 0.1 with --step-size]"},
    {"chains", "Sampler", &S::chains, "N", "Independent chains [16]", {1, 1e6}},
    {"init", "Sampler", &S::init, "linear|adam|prior", "Where chains start [linear; adam with another prior or Student-t noise; prior with --step-size]"},
    {"batch-size", "Sampler", &S::batch_size, "N", "Rows for each gradient; 0 takes all [all, up to some thousands of rows or with --step-size]"},
    {"seed", "Sampler", &S::seed, "N", "Decides the split and all noise [1]", {0, 1e19}},
    {"trace-every", "Sampler", &S::trace_every, "N", "Steps between the rows of trace.csv; 0 widens the gaps as the run goes on [0]"},

    {"engine", "Machine", &S::engine, "auto|torch|fused", "What computes gradients [auto: the faster for the network]"},
    {"device", "Machine", &S::device, "NAME", "A LibTorch device, such as cuda [cpu]"},
    {"precision", "Machine", &S::precision, "single|double", "[single]"},
    {"threads", "Machine", &S::threads, "N", "0 uses every core [0]", {0, 4096}},
  };
  // clang-format on
  return table;
}

features::Exposure exposure_of(const Settings& settings) {
  features::Exposure given;
  for (const models::TargetKind* kind : models::target_kinds()) {
    const Option& option = *std::ranges::find(options(), kind->option, &Option::name);
    if (!option.is_set(settings)) continue;
    if (given)
      throw input_error("{} and {} cannot be given together. Leave one out.", given.option(),
                        option_named(option.name));
    given = {kind, settings.*std::get<std::string Settings::*>(option.field)};
  }
  return given;
}

void validate_values(const Settings& settings) {
  for (const Option& option : options()) {
    std::visit([&](auto member) { check(option, settings.*member); }, option.field);
  }
  refuse_if(!settings.step_size && settings.warmup == 0,
            "`--warmup 0` leaves the sampler no steps to tune itself in. Raise it, or give "
            "`--step-size`.");
}

void require_out_folder(const Settings& settings) {
  refuse_if(settings.out.empty(), "no folder for the results was given. Name one with `--out`.");
}

void validate(const Settings& settings) {
  validate_fit(settings);
  require_out_folder(settings);
}

void validate_fit(const Settings& settings) {
  validate_values(settings);
  refuse_if(settings.target.empty(),
            "no target was given. Name the column to predict with `--target`.");
  const int ways_to_hold_out = static_cast<int>(settings.test_fraction.value_or(0) > 0) +
                               static_cast<int>(!settings.test_data.empty()) +
                               static_cast<int>(settings.folds.has_value());
  refuse_if(
      ways_to_hold_out > 1,
      "`--test-fraction`<<, `--test-data`||>> and `--folds` each choose the held-out rows. Give "
      "only one.");
  const bool has_event = !settings.event.empty();
  const features::Exposure exposure = exposure_of(settings);
  const Message option = exposure ? exposure.option() : option_named("event");
  refuse_if((has_event || exposure) && settings.task == "classification",
            say("{} is for a regression. Leave it out to classify.", option));
  refuse_if(has_event && exposure, say("`--event` and {} cannot be given together. Divide the "
                                       "target by that column, and give `--event` alone.",
                                       option));
  refuse_if(
      has_event && !settings.likelihood.empty() && settings.likelihood != "mixture",
      "only `--likelihood mixture` can take `--event` into account. Leave the likelihood out.");
  refuse_if(exposure && !settings.likelihood.empty(),
            say("{} has a likelihood of its own. Leave `--likelihood` out.", option));
  refuse_if(
      settings.noise_scale && (has_event || exposure ||
                               (!settings.likelihood.empty() && settings.likelihood != "gaussian")),
      "`--noise-scale` is for a plain target with `--likelihood gaussian`. Leave it out.");
  refuse_if(settings.hidden.size() > 1 && std::ranges::count(settings.hidden, 0) > 0,
            "`--hidden` has a layer of 0 units. Give 0 alone for a linear model.");
  refuse_if(
      settings.engine == "fused" && (settings.precision == "double" ||
                                     (!settings.device.empty() && settings.device != "cpu")),
      "`--engine fused` runs on the CPU in single precision. Use `--engine torch` for another "
      "`--device` or `--precision`.");
}

}  // namespace hfhr::fitting
