// hfhr._native: the C++ API as it is. python/hfhr/_native.pyi has the same signatures.

#include <nanobind/nanobind.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <numeric>

#include "api/internals.hpp"
#include "python/arrays.hpp"
#include "python/arrow.hpp"
#include "python/job.hpp"
#include "python/sampling.hpp"
#include "table/labels.hpp"

namespace hfhr::python {
namespace {

using Names = decltype(Spelling::names);

nb::dict take_columns(Predictions& predictions) {
  nb::dict columns;
  for (std::size_t i = 0; i < predictions.names.size(); ++i)
    columns[predictions.names[i].c_str()] = to_array(std::move(predictions.columns[i]));
  return columns;
}

nb::list to_tuples(const std::vector<Notice>& notices) {
  nb::list all;
  for (const Notice& one : notices)
    all.append(nb::make_tuple(one.code, one.severity, one.column, one.text, one.remedy));
  return all;
}

nb::object to_python(Internals::Fitted& fitted) {
  const Fit& fit = fitted.fit;
  nb::dict importances;
  for (const Fit::Importance& one : fit.importances) importances[one.column.c_str()] = one.loss;
  nb::dict result;
  result["posterior"] = nb::cast(fit.posterior, nb::rv_policy::copy);
  result["importances"] = importances;
  result["summary"] = fit.summary_json;
  result["report"] = fit.report_html;
  result["held_out"] = take_columns(fitted.held_out);
  return result;
}

// The inputs' names, a tuple for each row, and the notices.
nb::object to_python(const Suggestions& suggestions) {
  nb::list rows;
  for (const Suggestions::Row& row : suggestions.rows)
    rows.append(
        nb::make_tuple(row.row, row.cells, row.mean, row.sd, row.expected_gain, row.measured));
  return nb::make_tuple(suggestions.names, rows, to_tuples(suggestions.notices));
}

// The columns by name, each an array of numbers or a list of texts, and the notices.
nb::object to_python(Answers& answers) {
  nb::dict columns;
  for (Answers::Column& column : answers.columns)
    columns[column.name.c_str()] = column.texts.empty()
                                       ? nb::cast(to_array(std::move(column.numbers)))
                                       : nb::cast(column.texts);
  return nb::make_tuple(columns, to_tuples(answers.notices));
}

// The columns by name, the outcomes or the networks' answers row after row, and the notices.
nb::object to_python(Predictions& predictions) {
  std::vector<double> draws;
  for (const std::vector<double>& row :
       predictions.draws.empty() ? predictions.expected : predictions.draws)
    draws.insert(draws.end(), row.begin(), row.end());
  return nb::make_tuple(take_columns(predictions), to_array(std::move(draws)),
                        to_tuples(predictions.notice_details));
}

nb::object to_python(const Evaluation& evaluation) { return nb::cast(evaluation.summary_json); }

// `work` may outlive the call, so it holds copies. Those of a table or a model share their content.
template <class Work>
Job start(Work work) {
  return Job([work = std::move(work)](const Callbacks& callbacks) -> Job::Answer {
    return [result = work(callbacks)]() mutable { return to_python(result); };
  });
}

Job start_fit(const Table& table, const nb::dict& given, const Names& names,
              const std::string& callers_classes) {
  const Spelling spelling{true, names};
  return start([=, settings = to_settings(given, spelling)](const Callbacks& callbacks) {
    return Internals::fit(Internals::table_of(table), settings, callbacks, spelling,
                          callers_classes);
  });
}

Job start_suggesting(const Posterior& posterior, const std::optional<Table>& candidates,
                     bool maximize, std::size_t count, const std::string& label,
                     std::size_t threads, const Names& names) {
  return start([=](const Callbacks& callbacks) {
    return Internals::suggest(
        posterior, candidates ? std::optional(Internals::table_of(*candidates)) : std::nullopt,
        {maximize, count, label, threads}, {true, names}, callbacks.should_stop);
  });
}

Job start_asking(
    const Posterior& posterior, const Table& table,
    const std::optional<std::tuple<std::string, std::string, std::string, std::string, bool>>&
        effect,
    std::size_t threads, const Names& names) {
  std::optional<EffectSettings> settings;
  if (effect)
    settings = std::apply([](const auto&... fields) { return EffectSettings{fields...}; }, *effect);
  return start([=](const Callbacks& callbacks) {
    return Internals::ask(posterior, Internals::table_of(table), settings, threads, {true, names},
                          callbacks.should_stop);
  });
}

Job start_evaluating(const Posterior& posterior, const Table& table, const std::string& by,
                     const std::optional<Posterior>& against, std::size_t threads,
                     const Names& names) {
  return start([=](const Callbacks& callbacks) {
    return Internals::evaluate(posterior, Internals::table_of(table),
                               {by, against ? &*against : nullptr, threads}, {true, names},
                               callbacks.should_stop);
  });
}

Job start_predicting(const Posterior& posterior, const Table& table,
                     const std::vector<double>& quantiles, const std::vector<double>& above,
                     std::size_t num_draws, bool each_network, std::optional<std::int64_t> seed,
                     std::size_t networks, std::size_t threads, const Names& names) {
  return start([=](const Callbacks& callbacks) {
    return Internals::predict(
        posterior, Internals::table_of(table),
        {quantiles, num_draws, seed, threads, {}, above, each_network, networks}, {true, names},
        callbacks.should_stop);
  });
}

// None if one of them is not UTF-8.
nb::object to_texts(const std::deque<std::string>& all) {
  nb::list texts;
  for (const std::string& one : all) {
    const nb::object text = nb::steal(PyUnicode_DecodeUTF8(one.data(), std::ssize(one), nullptr));
    if (!text.is_valid()) {
      PyErr_Clear();
      return nb::none();
    }
    texts.append(text);
  }
  return texts;
}

// What pandas noted of the table, and a tuple for each column.
nb::tuple read_arrow_capsule(const nb::capsule& capsule) {
  void* const stream = PyCapsule_GetPointer(capsule.ptr(), "arrow_array_stream");
  if (stream == nullptr) throw nb::python_error();
  ArrowTable table = without_lock([&] { return read_arrow(stream); });
  nb::list columns;
  for (ArrowColumn& one : table.columns) {
    columns.append(nb::make_tuple(one.name, one.format, one.is_dictionary,
                                  to_array(std::move(one.values)),
                                  to_array(std::move(one.is_missing)), to_texts(one.levels)));
  }
  return nb::make_tuple(table.is_of_columns, table.pandas_notes, columns);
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
      .def("add_dates",
           [](Table& table, const std::string& name, const Values<double>& days,
              const Values<std::int32_t>& zones) {
             Internals::add_dates(table, name, span_of(days), span_of(zones));
           })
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
      .def("event_label",
           [](const Posterior& posterior) {
             return Internals::encoding_of(posterior).response.event_label;
           })
      .def("numeric_inputs",
           [](const Posterior& posterior) {
             std::vector<std::string> names;
             for (const features::Encoder& column : Internals::encoding_of(posterior).columns) {
               if (column->kind() == features::kNumberKind.name) names.push_back(column->name);
             }
             return names;
           })
      .def("group",
           [](const Posterior& posterior) {
             for (const features::Encoder& column : Internals::encoding_of(posterior).columns) {
               if (column->is_group && !column->is_of_other_inputs) return column->name;
             }
             return std::string();
           })
      .def("suggest", &start_suggesting, nb::arg("candidates").none(), nb::arg("maximize"),
           nb::arg("count"), nb::arg("label"), nb::arg("threads"), nb::arg("spelling"))
      .def("ask", &start_asking, nb::arg("table"), nb::arg("effect").none(), nb::arg("threads"),
           nb::arg("spelling"))
      .def("evaluate", &start_evaluating, nb::arg("table"), nb::arg("by"),
           nb::arg("against").none(), nb::arg("threads"), nb::arg("spelling"))
      .def("find_classes", &find_classes)
      .def("predict", &start_predicting, nb::arg("table"), nb::arg("quantiles"), nb::arg("above"),
           nb::arg("num_draws"), nb::arg("each_network"), nb::arg("seed").none(),
           nb::arg("networks"), nb::arg("threads"), nb::arg("spelling"))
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
}  // namespace hfhr::python

NB_MODULE(_native, module) {  // NOLINT(performance-unnecessary-value-param)
  namespace nb = nanobind;
  using namespace hfhr::python;
  // What a daemon thread holds at exit is no leak.
  nb::set_leak_warnings(false);
  Job::end_with_the_interpreter();
  module.attr("version") = HFHR_VERSION;
  const nb::exception<hfhr::InputError> input(module, "InputError", PyExc_ValueError);
  const nb::exception<hfhr::SamplingError> sampling(module, "SamplingError", PyExc_RuntimeError);
  define_table(module);
  define_sampling(module);
  define_posterior(module);
  nb::class_<Job>(module, "Job")
      .def("wait", &Job::wait)
      .def("stop", &Job::stop)
      .def("news", &Job::news)
      .def("result", &Job::result);
  module.def("fit", &start_fit);
  module.def("read_arrow", &read_arrow_capsule);
}
