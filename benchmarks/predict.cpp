// Rows a second that a trained model predicts. It uses only the public interface, so it can be
// built against any release.
//
//   predict RUN TABLE   TABLE is a plain CSV file of numbers, with the target last

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <sstream>

#include "hfhr/posterior.hpp"

namespace {

std::vector<std::string> cells_but_last(const std::string& line) {
  std::vector<std::string> cells;
  std::istringstream text(line);
  for (std::string cell; std::getline(text, cell, ',');) cells.push_back(cell);
  cells.pop_back();
  return cells;
}

}  // namespace

int main(int argc, char** argv) {
  constexpr int kCopies = 20;
  constexpr int kRepeats = 9;
  std::ifstream file(argc == 3 ? argv[2] : "");
  std::string line;
  if (!std::getline(file, line)) {
    fmt::print(stderr, "Usage: predict RUN TABLE\n");
    return 2;
  }
  const std::vector<std::string> names = cells_but_last(line);
  std::vector<double> once;
  while (std::getline(file, line)) {
    for (const std::string& cell : cells_but_last(line)) once.push_back(std::stod(cell));
  }
  std::vector<double> values;
  for (int i = 0; i < kCopies; ++i) values.insert(values.end(), once.begin(), once.end());

  const hfhr::Posterior posterior(argv[1]);
  for (const std::vector<double>& quantiles : {std::vector<double>(), {0.05, 0.5, 0.95}}) {
    double fastest = 0;
    for (int i = 0; i < kRepeats; ++i) {
      const auto start = std::chrono::steady_clock::now();
      const auto rows =
          static_cast<double>(posterior.predict(names, values, quantiles)["mean"].size());
      const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
      fastest = std::max(fastest, rows / taken.count());
    }
    fmt::print("{:.0f} rows a second with {} quantiles\n", fastest, quantiles.size());
  }
}
