/* tests/cases/paper/radar.blog. An aircraft's kind joins its wing type and rotor length. */
#include "common.h"
enum { SHORT, LONG, PLANE, BLIPS = 6, MOST = 64 };
static const double PRIOR[3] = {0.08, 0.12, 0.8}, SEEN[2][3] = {{0.1, 0.4, 0.9}, {0.9, 0.6, 0.1}};
static const double CLUTTER[2] = {2 * 0.99, 2 * 0.01}, PRIOR_TOTAL[3] = {0.08, 0.2, 1};

int main(int argc, char **argv) {
  start(argv);
  int n = 0, kind[MOST], blips[MOST] = {0}, source[BLIPS] = {-1, -1, -1, -1, -1, -1};
  long count[BLIPS][3] = {{0}};
  double total[MOST + 1], by_blips[2][BLIPS + 1][3];
  for (int flash = 0; flash < 2; flash++)
    for (int k = 0; k <= BLIPS; k++)
      for (int j = 0; j < 3; j++)
        by_blips[flash][k][j] = (j ? by_blips[flash][k][j - 1] : 0)
                                + PRIOR[j] * pow(SEEN[0][j], k - flash) * (flash ? SEEN[1][j] : 1);
  const double quiet = 5 * exp(-1); /* expected number of aircraft that make no blip */
  for (long s = -WARMUP; s < sweeps; s++) {
    for (int b = 0; b < BLIPS; b++) {
      if (source[b] >= 0) blips[source[b]]--;
      total[0] = CLUTTER[b == 0];
      for (int a = 0; a < n; a++) total[a + 1] = total[a] + SEEN[b == 0][kind[a]];
      source[b] = pick(total, n + 1) - 1;
      if (source[b] >= 0) blips[source[b]]++;
    }
    for (int a = 0; a < n; a++) kind[a] = pick(by_blips[source[0] == a][blips[a]], 3);
    updates += BLIPS + n + 2;
    for (int move = 0; move < 2; move++) {
      if (bits() & 1) {
        if (n < MOST && uniform() * (n + 1) < quiet) kind[n] = pick(PRIOR_TOTAL, 3), blips[n++] = 0;
      } else if (n) {
        int a = below(n);
        if (blips[a] || uniform() * quiet >= n) continue;
        n--, kind[a] = kind[n], blips[a] = blips[n];
        for (int b = 0; b < BLIPS; b++) source[b] = source[b] == n ? a : source[b];
      }
    }
    for (int b = 0; b < BLIPS && s >= 0; b++) count[b][source[b] < 0 ? 2 : kind[source[b]] == PLANE]++;
  }
  open_report();
  for (int b = 0; b < BLIPS; b++)
    printf("%s{\"probs\": {\"Helicopter\": %.9f, \"Plane\": %.9f, \"null\": %.9f}}", b ? ", " : "",
           1.0 * count[b][0] / sweeps, 1.0 * count[b][1] / sweeps, 1.0 * count[b][2] / sweeps);
  puts("]}");
}
