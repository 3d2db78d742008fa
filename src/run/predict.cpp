#include "run/predict.hpp"

#include <filesystem>
#include <iostream>
#include <optional>

#include "features/readings.hpp"
#include "fitting/options.hpp"
#include "fitting/ranks.hpp"
#include "run/table_files.hpp"
#include "store/store.hpp"
#include "support/files.hpp"
#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/words.hpp"

namespace hfhr::run {
namespace {

namespace fs = std::filesystem;

// Lines for a file, or for standard output if the path is empty or "-".
class LineWriter {
 public:
  explicit LineWriter(const std::string& path) {
    if (!path.empty() && path != "-") file_.emplace(path);
  }

  void write(const std::string& line) {
    buffer_ += line;
    if (buffer_.size() > 1 << 16) flush();
  }

  void commit() {
    flush();
    if (file_) file_->commit();
  }

 private:
  void flush() {
    if (file_) {
      file_->write(buffer_);
    } else if (!(std::cout << buffer_ << std::flush)) {
      throw std::runtime_error(
          "cannot write to standard output. Check the disk or pipe that it leads to.");
    }
    buffer_.clear();
  }

  std::optional<support::AtomicFile> file_;
  std::string buffer_;
};

void refuse_overwriting(const PredictSettings& settings) {
  const auto place = [](const std::string& path) {
    std::error_code is_a_pipe;
    return fs::weakly_canonical(fs::absolute(path), is_a_pipe);
  };
  std::vector<fs::path> taken{place(settings.common.data), place(settings.run),
                              place(settings.run + "/posterior.nc")};
  for (const std::string& path : {settings.out, settings.draws}) {
    if (path.empty() || path == "-" || path.starts_with("/dev/")) continue;
    if (std::ranges::count(taken, place(path)) > 0) {
      throw input_error(
          "'{}' is also an input or another output of this command. Choose another file for "
          "`--out` or `--draws`.",
          path);
    }
    taken.push_back(place(path));
  }
}

}  // namespace

table::Table read_new_rows(const prediction::Model& model, const Settings& settings) {
  table::ReadOptions options = read_options(settings);
  options.may_be_empty = true;
  options.rules.reads_stored_cells = model.encoding.reads_stored_cells;
  std::ranges::copy(model.encoding.missing_marks, std::back_inserter(options.missing));
  table::Table table =
      table::parse_table(table::read_bytes(settings.data), table::source_name(settings.data),
                         options, model.encoding.training_names);
  features::apply_given_reading(table, settings.missing, settings.date_order);
  // The target is only scored, so a flaw in it counts as a missing cell.
  for (std::size_t i = 0; i < table.names().size(); ++i) {
    if (table::fold(table.names()[i]) != table::fold(model.encoding.target)) continue;
    table::Column target = table.column(i);
    for (table::Cell& cell : target.cells)
      cell = cell.flaw() == table::Flaw::kNone ? cell : table::Cell::missing();
    table.replace(i, std::move(target));
  }
  return table;
}

void predict(const PredictSettings& settings, fitting::Context& context) {
  if (settings.run.empty() || settings.common.data.empty())
    throw InputError("predict needs a run and a table: hfhr predict RUN DATA.");
  fitting::validate_values(settings.common);
  fitting::require_in_range("num-draws", static_cast<double>(settings.num_draws), {1, 1e6});
  refuse_overwriting(settings);
  const prediction::Model model = store::read_posterior(store::Image(settings.run));
  const table::Table table = read_new_rows(model, settings.common);
  const features::Dataset data = features::encode(model.encoding, table, fitting::all_rows(table));
  const prediction::PredictionTable columns(model.encoding, settings.quantiles, data.has_target);
  const std::vector<std::size_t> kept = table.find_columns(settings.keep, "`--keep`");
  for (const auto* notices : {&table.notices(), &data.notices}) {
    for (const Note& note : *notices) context.notice(note);
  }

  prediction::Request request = columns.request();
  request.seed = static_cast<std::uint64_t>(settings.common.seed.value_or(fitting::kDefaultSeed));
  LineWriter out(settings.out);
  std::optional<LineWriter> outcomes;
  if (!settings.draws.empty()) {
    request.outcomes = static_cast<std::size_t>(settings.num_draws);
    outcomes.emplace(settings.draws)
        .write(prediction::PredictionTable::outcomes_header(request.outcomes));
  }
  std::vector<std::string> cells(kept.size());
  for (std::size_t i = 0; i < kept.size(); ++i) cells[i] = table.names()[kept[i]];
  out.write(columns.header(cells));
  support::ThreadPool pool(fitting::thread_count(settings.common, nullptr),
                           support::ThreadPool::kUntilTheNextRound);
  prediction::Predictor(model, pool)
      .run(data, request, [&](const prediction::Prediction& prediction) {
        for (std::size_t i = 0; i < kept.size(); ++i)
          cells[i] = table.cell(prediction.row, kept[i]);
        out.write(columns.line(prediction, cells));
        if (outcomes) outcomes->write(columns.outcomes_line(prediction));
      });
  out.commit();
  if (outcomes) outcomes->commit();
}

}  // namespace hfhr::run
