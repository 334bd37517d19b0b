/* The model that problems.mixture_text writes. The assignment loop is vectorised across points. */
#include "common.h"
enum { POINTS = 10000, K = 8 };
static const float x[POINTS] = {
#include "points.h"
};
static float u[POINTS];
static int z[POINTS];

int main(int argc, char **argv) {
  float centre[K];
  start(argv);
  for (int k = 0; k < K; k++) centre[k] = 4 * k + 0.5 * gaussian();
  double mean = 0, square = 0;
  for (long s = -WARMUP; s < sweeps; s++) {
    for (int i = 0; i < POINTS; i++) u[i] = uniform();
    for (int i = 0; i < POINTS; i++) {
      float total[K], t = 0;
#pragma GCC unroll 8
      for (int k = 0; k < K; k++) total[k] = t += expf(fmaxf(-80, -0.5f * (x[i] - centre[k]) * (x[i] - centre[k])));
      int chosen = 0;
#pragma GCC unroll 8
      for (int k = 0; k < K - 1; k++) chosen += u[i] * t >= total[k];
      z[i] = chosen;
    }
    double sum[K] = {0}, n[K] = {0};
    for (int i = 0; i < POINTS; i++) sum[z[i]] += x[i], n[z[i]]++;
    for (int k = 0; k < K; k++) centre[k] = (sum[k] + 16 * k) / (n[k] + 4) + gaussian() / sqrt(n[k] + 4);
    if (s >= 0) mean += centre[3], square += (double)centre[3] * centre[3];
    updates += POINTS + K;
  }
  open_report();
  printf("{\"mean\": %.9f, \"sd\": %.9f}]}\n", mean / sweeps, sqrt(square / sweeps - pow(mean / sweeps, 2)));
}
