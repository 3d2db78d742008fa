// hfhr._native: the C++ API as it is. python/hfhr/_native.pyi has the same signatures.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <numeric>

#include "api/internals.hpp"
#include "table/labels.hpp"

namespace hfhr {
namespace {

namespace nb = nanobind;

template <class T>
using Values = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
std::span<const T> span_of(const Values<T>& values) {
  return {values.data(), values.size()};
}

nb::object to_array(std::vector<double> values) {
  auto* const held = new std::vector<double>(std::move(values));
  const nb::capsule owner(
      held, [](void* memory) noexcept { delete static_cast<std::vector<double>*>(memory); });
  return nb::cast(nb::ndarray<nb::numpy, double>(held->data(), {held->size()}, owner));
}

// A fit runs without the interpreter's lock, and another thread watches it through this.
class Monitor {
 public:
  void stop() { is_stopped_ = true; }

  /// The notices since the last call, the phase, and the share that is done.
  std::tuple<std::vector<std::string>, std::string, double> news() {
    const std::lock_guard lock(mutex_);
    return {std::exchange(notices_, {}), phase_, done_};
  }

  Callbacks callbacks() {
    return {[this](const std::string& sentence) {
              const std::lock_guard lock(mutex_);
              notices_.push_back(sentence);
            },
            [this](const std::string& phase, double done) {
              const std::lock_guard lock(mutex_);
              phase_ = phase;
              done_ = done;
            },
            [this] { return is_stopped_.load(); }};
  }

 private:
  std::atomic<bool> is_stopped_ = false;
  std::mutex mutex_;
  std::vector<std::string> notices_;
  std::string phase_ = "reading";
  double done_ = 0;
};

Settings to_settings(const nb::dict& given, const Spelling& spelling) {
  Settings settings;
  for (const fitting::Option& option : fitting::options()) {
    std::string key = option.name;
    std::ranges::replace(key, '-', '_');
    if (!given.contains(key.c_str())) continue;
    const nb::object value = given[key.c_str()];
    if (std::visit([&](auto member) { return nb::try_cast(value, settings.*member); },
                   option.field))
      continue;
    throw InputError(option_named(option.name).worded(spelling) + " cannot be " +
                     nb::repr(value).c_str() +
                     ". See the estimator's help for the values that it takes.");
  }
  return settings;
}

nb::dict fit_table(const Table& table, const nb::dict& given,
                   const decltype(Spelling::names)& names, const std::string& callers_classes,
                   Monitor& monitor) {
  const Spelling spelling{true, names};
  const Settings settings = to_settings(given, spelling);
  const Fit fitted = [&] {
    const nb::gil_scoped_release unlocked;
    return Internals::fit(Internals::table_of(table), settings, monitor.callbacks(), spelling,
                          callers_classes);
  }();
  nb::dict importances;
  for (const Fit::Importance& one : fitted.importances) importances[one.column.c_str()] = one.loss;
  nb::dict result;
  result["posterior"] = nb::cast(fitted.posterior, nb::rv_policy::copy);
  result["importances"] = importances;
  result["summary"] = fitted.summary_json;
  result["report"] = fitted.report_html;
  return result;
}

nb::list to_tuples(const std::vector<Notice>& notices) {
  nb::list all;
  for (const Notice& one : notices)
    all.append(nb::make_tuple(one.code, one.severity, one.column, one.text, one.remedy));
  return all;
}

// The inputs' names, a tuple for each row, and the notices.
nb::tuple suggest_rows(const Posterior& posterior, const Table* candidates, bool maximize,
                       std::size_t count, const std::string& label, std::size_t threads,
                       const decltype(Spelling::names)& names) {
  const Suggestions suggestions = [&] {
    const nb::gil_scoped_release unlocked;
    return Internals::suggest(
        posterior,
        candidates != nullptr ? std::optional(Internals::table_of(*candidates)) : std::nullopt,
        {maximize, count, label, threads}, {true, names});
  }();
  nb::list rows;
  for (const Suggestions::Row& row : suggestions.rows)
    rows.append(
        nb::make_tuple(row.row, row.cells, row.mean, row.sd, row.expected_gain, row.measured));
  return nb::make_tuple(suggestions.names, rows, to_tuples(suggestions.notices));
}

// The columns by name, the draws row after row, and the notices.
nb::tuple predict_table(const Posterior& posterior, const Table& table,
                        std::vector<double> quantiles, std::vector<double> above,
                        std::size_t num_draws, std::optional<std::int64_t> seed,
                        std::size_t threads, const decltype(Spelling::names)& names) {
  Predictions predictions = [&] {
    const nb::gil_scoped_release unlocked;
    return Internals::predict(
        posterior, Internals::table_of(table),
        {std::move(quantiles), num_draws, seed, threads, {}, std::move(above)}, {true, names});
  }();
  nb::dict columns;
  for (std::size_t i = 0; i < predictions.names.size(); ++i)
    columns[predictions.names[i].c_str()] = to_array(std::move(predictions.columns[i]));
  std::vector<double> draws;
  for (const std::vector<double>& row : predictions.draws)
    draws.insert(draws.end(), row.begin(), row.end());
  return nb::make_tuple(columns, to_array(std::move(draws)), to_tuples(predictions.notice_details));
}

std::vector<std::int64_t> find_classes(const Posterior& posterior,
                                       const std::vector<std::string>& labels) {
  table::TableBuilder builder;
  std::vector<std::int32_t> codes(labels.size());
  std::iota(codes.begin(), codes.end(), 0);
  builder.add_text("label", labels, codes);
  const table::Table cells = builder.table();
  const table::LabelIndex index(posterior.classes());
  std::vector<std::int64_t> positions(labels.size());
  for (std::size_t row = 0; row < labels.size(); ++row)
    positions[row] = static_cast<std::int64_t>(
        index.find(table::spelling_of({cells, 0}, row), cells.column(0).decimal));
  return positions;
}

void define_table(nb::module_& module) {
  nb::class_<Table>(module, "Table")
      .def(nb::init<>())
      .def("add_numbers",
           [](Table& table, const std::string& name, const Values<double>& values) {
             table.add_numbers(name, span_of(values));
           })
      .def(
          "add_dates",
          [](Table& table, const std::string& name, const Values<double>& days,
             std::optional<int> zone) { Internals::add_dates(table, name, span_of(days), zone); },
          nb::arg("name"), nb::arg("days"), nb::arg("zone").none())
      .def("add_text",
           [](Table& table, const std::string& name, const std::vector<std::string>& levels,
              const Values<std::int32_t>& codes) { table.add_text(name, levels, span_of(codes)); })
      .def("names", [](const Table& table) { return Internals::table_of(table).names(); });
}

void define_posterior(nb::module_& module) {
  nb::class_<Posterior>(module, "Posterior")
      .def(nb::init<const std::filesystem::path&>())
      .def("save", &Posterior::save)
      .def("inputs", &Posterior::inputs)
      .def("classes", &Posterior::classes)
      .def("target",
           [](const Posterior& posterior) {
             return Internals::encoding_of(posterior).response.name;
           })
      .def("callers_classes",
           [](const Posterior& posterior) {
             return Internals::encoding_of(posterior).response.callers_classes;
           })
      .def("training_names",
           [](const Posterior& posterior) {
             return Internals::encoding_of(posterior).training_names;
           })
      .def("event",
           [](const Posterior& posterior) {
             return Internals::encoding_of(posterior).response.event_name;
           })
      .def("numeric_inputs",
           [](const Posterior& posterior) {
             std::vector<std::string> names;
             for (const features::Encoder& column : Internals::encoding_of(posterior).columns) {
               if (column->kind() == features::kNumberKind.name) names.push_back(column->name);
             }
             return names;
           })
      .def("suggest", &suggest_rows, nb::arg("candidates").none(), nb::arg("maximize"),
           nb::arg("count"), nb::arg("label"), nb::arg("threads"), nb::arg("spelling"))
      .def("find_classes", &find_classes)
      .def("predict", &predict_table, nb::arg("table"), nb::arg("quantiles"), nb::arg("above"),
           nb::arg("num_draws"), nb::arg("seed").none(), nb::arg("threads"), nb::arg("spelling"))
      .def("__getstate__",
           [](const Posterior& posterior) {
             const std::string bytes = posterior.to_bytes();
             return nb::bytes(bytes.data(), bytes.size());
           })
      .def("__setstate__", [](Posterior& posterior, const nb::bytes& bytes) {
        new (&posterior) Posterior(Posterior::from_bytes({bytes.c_str(), bytes.size()}));
      });
}

}  // namespace
}  // namespace hfhr

NB_MODULE(_native, module) {  // NOLINT(performance-unnecessary-value-param)
  namespace nb = nanobind;
  module.attr("version") = HFHR_VERSION;
  const nb::exception<hfhr::InputError> input(module, "InputError", PyExc_ValueError);
  const nb::exception<hfhr::SamplingError> sampling(module, "SamplingError", PyExc_RuntimeError);
  hfhr::define_table(module);
  hfhr::define_posterior(module);
  nb::class_<hfhr::Monitor>(module, "Monitor")
      .def(nb::init<>())
      .def("stop", &hfhr::Monitor::stop)
      .def("news", &hfhr::Monitor::news);
  module.def("fit", &hfhr::fit_table);
}
