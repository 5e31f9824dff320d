#include "pws/correction/regression.hpp"

#include <algorithm>
#include <cmath>

namespace pws {
namespace {

using Matrix = std::array<Controls, kControls>;

// Gaussian elimination. The matrix is positive definite, so it needs no pivots.
Controls solve(Matrix matrix, Controls right) {
  for (int i = 0; i < kControls; ++i) {
    for (int row = 0; row < kControls; ++row) {
      if (row == i) continue;
      const double factor = matrix[row][i] / matrix[i][i];
      for (int j = 0; j < kControls; ++j) matrix[row][j] -= factor * matrix[i][j];
      right[row] -= factor * right[i];
    }
  }
  for (int i = 0; i < kControls; ++i) right[i] /= matrix[i][i];
  return right;
}

}  // namespace

Estimate daily_mean(const std::vector<Observation>& rows, double unseen) {
  double days = 0, mean = 0;
  Controls control_means{};
  for (const Observation& row : rows) days += row.days;
  for (const Observation& row : rows) {
    mean += row.value / days;
    for (int j = 0; j < kControls; ++j) control_means[j] += row.controls[j] / days;
  }

  Matrix squares{};
  Controls products{};
  double unexplained = 0;
  for (int j = 0; j < kControls; ++j) squares[j][j] = 1;
  for (const Observation& row : rows) {
    const double y = row.value - mean * row.days;
    Controls x;
    for (int j = 0; j < kControls; ++j) x[j] = row.controls[j] - control_means[j] * row.days;
    unexplained += y * y;
    for (int j = 0; j < kControls; ++j) {
      products[j] += x[j] * y;
      for (int k = 0; k < kControls; ++k) squares[j][k] += x[j] * x[k];
    }
  }

  const Controls slopes = solve(squares, products), leverage = solve(squares, control_means);
  const auto count = static_cast<double>(rows.size());
  double weight = count / (days * days);
  for (int j = 0; j < kControls; ++j) {
    mean -= slopes[j] * control_means[j];
    unexplained -= slopes[j] * products[j];
    weight += leverage[j] * control_means[j];
  }
  const double residuals = std::max(unexplained, 0.0) + unseen * unseen;
  return {mean, std::sqrt(residuals / std::max(count - 1 - kControls, 1.0) * weight)};
}

}  // namespace pws
