// A plain iterated local search for single allocation with costs that are not linear in the flow.
// It is what a researcher would write by hand for one such model: the speed to beat with terms.
//
//   g++ -O3 -march=native -o terms terms.cpp
//   terms FILE P SEED SECONDS TARGET [NAME=VALUE]...
//
// FILE has the AP layout. The cost is access + links + congestion, as docs/reference/terms.md states them:
//   truck-size, truck-cost    links cost `trucks`
//   concave-cost, exponent    links cost `concave`; with neither, they cost alpha per unit
//   toll, power               adds `congestion`
//   tree=1                    the backbone is a tree (with linear links only)
//   trip                      limits `longest-trip`
// Prints the best cost, the seconds at which it was found, the allocation, and the tree's links.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <map>
#include <numeric>
#include <random>
#include <string>
#include <vector>
using namespace std;
using Row = vector<double>;
using Matrix = vector<Row>;

int n, p;
Matrix w, wT, d, access_;
Row outflow;
double alpha, truckSize, truckCost, concaveCost, exponent, toll, power, tripLimit;
bool tree;
mt19937_64 rng;
int draw(int below) { return rng() % below; }

double linkCost(double flow) {
  if (flow < 1e-7) return 0;
  if (truckSize) return truckCost * ceil(flow / truckSize - 1e-9);
  return concaveCost ? concaveCost * pow(flow, exponent) : alpha * flow;
}
double hubCost(double load) { return toll ? toll * pow(max(load, 0.0), power) : 0; }

struct Design {
  vector<int> hub, slot, parent;  // parent[s] is the next slot towards the tree's root, slot 0
  Matrix to, from, flow, unit, length, gathered;
  Row load;

  void count(int i, double sign) {
    int s = slot[i];
    for (int t = 0; t < p; t++) flow[s][t] += sign * to[t][i], flow[t][s] += sign * from[t][i];
    for (int j = 0; j < n; j++) {
      to[s][j] += sign * wT[i][j], from[s][j] += sign * w[i][j];
      gathered[s][j] += sign * access_[i][j];
    }
    load[s] += sign * outflow[i];
    for (int t = 0; t < p; t++) unit[s][t] = linkCost(flow[s][t]), unit[t][s] = linkCost(flow[t][s]);
  }
  void move(int i, int s) { if (slot[i] != s) count(i, -1), slot[i] = s, count(i, 1); }

  void measure() {
    for (int s = 0; s < p; s++)
      for (int t = 0; t < p; t++) length[s][t] = d[hub[s]][hub[t]];
    if (!tree) return;
    vector<int> done{0};
    for (size_t at = 0; at < done.size(); at++)
      for (int s = 1; s < p; s++)
        if (parent[s] == done[at]) {
          double edge = d[hub[s]][hub[parent[s]]];
          for (int t : done) length[s][t] = length[t][s] = length[parent[s]][t] + edge;
          done.push_back(s);
        }
  }
  double excess() const {
    if (!tripLimit) return 0;
    Row radius(p);
    for (int i = 0; i < n; i++) radius[slot[i]] = max(radius[slot[i]], d[i][hub[slot[i]]]);
    double over = 0;
    for (int s = 0; s < p; s++)
      for (int t = 0; t <= s; t++) over += max(0.0, radius[s] + alpha * length[s][t] + radius[t] - tripLimit);
    return over;
  }
  double cost() const {
    double total = 0;
    for (int s = 0; s < p; s++) {
      total += gathered[s][hub[s]] + hubCost(load[s]);
      for (int t = 0; t < p; t++) total += length[s][t] * unit[s][t];
    }
    return total;
  }
  double score(double price) const { return cost() + price * excess(); }

  double change(int i, int b) const {
    int a = slot[i];
    double sum = access_[i][hub[b]] - access_[i][hub[a]];
    if (toll) sum += hubCost(load[a] - outflow[i]) - hubCost(load[a]) + hubCost(load[b] + outflow[i]) - hubCost(load[b]);
    auto add = [&](int s, int t, double more) { sum += length[s][t] * (linkCost(flow[s][t] + more) - unit[s][t]); };
    for (int t = 0; t < p; t++)
      if (t != a && t != b) add(a, t, -to[t][i]), add(t, a, -from[t][i]), add(b, t, to[t][i]), add(t, b, from[t][i]);
    add(a, b, from[a][i] - to[b][i]), add(b, a, to[a][i] - from[b][i]);
    return sum;
  }
  bool below(int s, int root) const {
    for (; s; s = parent[s]) if (s == root) return true;
    return false;
  }
  // Hang the branch of s from t, by its member `top`.
  void regraft(int s, int top, int t) {
    for (int last = t, at = top; last != s;) { int next = parent[at]; parent[at] = last; last = at; at = next; }
  }
  void descend(double price) {
    for (bool again = true; again;) {
      again = false;
      double over = excess();
      for (int i = 0; i < n; i++) {
        if (hub[slot[i]] == i) continue;
        for (int b = 0; b < p; b++) {
          int a = slot[i];
          if (b == a) continue;
          double gain = -change(i, b), after = 0;
          if (gain + price * over < 1e-6) continue;
          slot[i] = b, after = excess(), slot[i] = a;
          if (gain + price * (over - after) > 1e-6) move(i, b), over = after, again = true;
        }
      }
      double now = score(price);
      for (int i = 0; i < n; i++) {
        int s = slot[i], old = hub[s];
        if (i == old) continue;
        hub[s] = i, measure();
        if (cost() < now && score(price) < now - 1e-6) now = score(price), again = true;
        else hub[s] = old;
      }
      for (int s = 1; tree && s < p; s++)
        for (int top = 1; top < p; top++)
          for (int t = 0; t < p && below(top, s); t++) {
            if (below(t, s)) continue;
            vector<int> old = parent;
            regraft(s, top, t), measure();
            if (score(price) < now - 1e-6) now = score(price), again = true;
            else parent = old;
          }
      measure();
    }
  }
  int nearest(int i) const {
    int best = 0;
    for (int s = 1; s < p; s++) if (d[i][hub[s]] < d[i][hub[best]]) best = s;
    return best;
  }
  void shake() {
    int i = draw(n), s = draw(p);
    if (hub[slot[i]] == i) return;
    if (draw(3) == 0) {
      for (int k = 2 + draw(6); k--; i = draw(n)) {
        int t = draw(p), u = draw(p);
        if (hub[slot[i]] != i) move(i, d[i][hub[t]] < d[i][hub[u]] ? t : u);
      }
      return;
    }
    if (draw(2)) s = slot[i];
    hub[s] = i, move(i, s);
    for (int j = 0; j < n; j++)
      if (hub[slot[j]] != j && (slot[j] == s || d[j][i] < d[j][hub[slot[j]]])) move(j, nearest(j));
    measure();
  }
  Design() : hub(n), slot(n), parent(p), to(p, Row(n)), from(to), flow(p, Row(p)), unit(flow), length(flow), gathered(to), load(p) {
    iota(hub.begin(), hub.end(), 0), shuffle(hub.begin(), hub.end(), rng), hub.resize(p);
    for (int i = 0; i < n; i++) slot[i] = nearest(i);
    for (int s = 0; s < p; s++) slot[hub[s]] = s;
    for (int i = 0; i < n; i++) count(i, 1);
    measure();
  }
};

int main(int argc, char** argv) {
  if (argc < 6) return fprintf(stderr, "usage: terms FILE P SEED SECONDS TARGET [NAME=VALUE]...\n"), 2;
  map<string, double> o;
  for (int a = 6; a < argc; a++) {
    string word = argv[a];
    o[word.substr(0, word.find('='))] = atof(word.substr(word.find('=') + 1).c_str());
  }
  truckSize = o["truck-size"], truckCost = o["truck-cost"], concaveCost = o["concave-cost"], exponent = o["exponent"];
  toll = o["toll"], power = o["power"], tripLimit = o["trip"], tree = o["tree"];
  p = atoi(argv[2]), rng.seed(atoi(argv[3]));
  double seconds = atof(argv[4]), target = atof(argv[5]), collection, distribution, unused;
  ifstream in(argv[1]);
  in >> n;
  Row x(n), y(n), inflow(n);
  w = wT = d = access_ = Matrix(n, Row(n)), outflow = Row(n);
  for (int i = 0; i < n; i++) in >> x[i] >> y[i];
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      in >> w[i][j];
      outflow[i] += w[i][j], inflow[j] += w[i][j], d[i][j] = hypot(x[i] - x[j], y[i] - y[j]) / 1000;
      wT[j][i] = w[i][j] = i == j ? 0 : w[i][j];
    }
  in >> unused >> collection >> alpha >> distribution;
  for (int i = 0; i < n; i++)
    for (int k = 0; k < n; k++) access_[i][k] = (collection * outflow[i] + distribution * inflow[i]) * d[i][k];

  auto began = chrono::steady_clock::now();
  auto elapsed = [&] { return chrono::duration<double>(chrono::steady_clock::now() - began).count(); };
  const double high = 1e7;  // a price on excess that no saving outweighs
  Design now, best = now;
  double least = INFINITY, record = INFINITY, foundAt = 0;
  for (int idle = 0; elapsed() < seconds && least > target; idle++) {
    if (idle > 1500) now = Design(), record = INFINITY;
    Design next = now;
    for (int k = 1 + draw(3); k--;) next.shake();
    if (tripLimit && draw(2)) next.descend(pow(10, 1 + draw(3)));
    next.descend(high);
    double score = next.score(high);
    if (score < record - 1e-6) record = score, idle = 0;
    if (score < least - 1e-6 && next.excess() == 0) least = score, best = next, foundAt = elapsed();
    if (score < record * 1.002) now = next;
  }
  printf("%.4f %.6f\n", least, foundAt);
  for (int i = 0; i < n; i++) printf("%d ", best.hub[best.slot[i]]);
  printf("\n");
  for (int s = 1; tree && s < p; s++) printf("%d %d ", best.hub[s], best.hub[best.parent[s]]);
  printf("\n");
}
