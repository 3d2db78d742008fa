// Serves predictions from a stored posterior, without LibTorch. It reads a header line from
// standard input, and then answers each row as it arrives:
//
//   head -4 data/wine.csv | serve runs/wine

#include <hfhr/posterior.hpp>
#include <iostream>
#include <string>

void answer(const hfhr::Posterior& posterior, const std::string& header, const std::string& row) {
  const hfhr::Predictions predictions = posterior.predict_text(header + '\n' + row + '\n');
  if (predictions.labels.empty()) {
    std::cout << predictions["mean"][0] << ", 90% within " << predictions["q0.05"][0] << " to "
              << predictions["q0.95"][0] << std::endl;
  } else {
    const std::string& label = predictions.labels[0];
    std::cout << label << " with probability " << predictions["p_" + label][0] << std::endl;
  }
}

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: serve RUN < rows.csv\n";
    return 2;
  }
  const hfhr::Posterior posterior(argv[1]);
  std::string header;
  std::getline(std::cin, header);
  for (std::string row; std::getline(std::cin, row);) {
    try {
      answer(posterior, header, row);
    } catch (const hfhr::InputError& error) {
      std::cout << "error: " << error.what() << std::endl;
    }
  }
}
