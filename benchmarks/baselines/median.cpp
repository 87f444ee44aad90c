// A plain single-threaded C++ VNS for the single-allocation hub median problem: the speed to beat.
// Build: g++ -O3 -march=native -o median median.cpp
// Run:   median AP_FILE DISTANCE_SCALE P SEED SECONDS TARGET     (P = 0: any number of hubs, with fixed costs)
// Prints the best cost and the seconds of search at which it was found and the descents made. Stops at TARGET (1 + 1e-7).
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <random>
#include <vector>
using std::vector;

int n;
double transfer;
vector<double> dist, both, access_cost, fixed_cost;  // both[i][j] = w_ij + w_ji, zero diagonal

struct Design {
    vector<int> hubs, slot;
    vector<double> toward;  // toward[s][i]: flow between node i and cluster s
    double cost = 0;

    void move(int i, int to) {
        double *a = &toward[slot[i] * n], *b = &toward[to * n], *w = &both[i * n];
        for (int j = 0; j < n; j++) a[j] -= w[j], b[j] += w[j];
        slot[i] = to;
    }
    int nearest(int i, int skip = -1) const {
        int best = -1;
        for (int s = 0; s < (int)hubs.size(); s++)
            if (s != skip && (best < 0 || dist[i * n + hubs[s]] < dist[i * n + hubs[best]])) best = s;
        return best;
    }
    void attract(int s) {
        for (int i = 0; i < n; i++)
            if (slot[i] != s && hubs[slot[i]] != i &&
                (i == hubs[s] || dist[i * n + hubs[s]] < dist[i * n + hubs[slot[i]]])) move(i, s);
    }
    void replace(int s, int node) {
        hubs[s] = node;
        for (int i = 0; i < n; i++)
            if (slot[i] == s && i != node) { int t = nearest(i); if (t != s) move(i, t); }
        attract(s);
    }
    void add(int node) {
        hubs.push_back(node);
        toward.resize(hubs.size() * n, 0.0);
        attract(hubs.size() - 1);
    }
    void drop(int s) {
        for (int i = 0; i < n; i++) if (slot[i] == s) move(i, nearest(i, s));
        int last = hubs.size() - 1;
        hubs[s] = hubs[last];
        std::copy_n(&toward[last * n], n, &toward[s * n]);
        for (int& t : slot) if (t == last) t = s;
        hubs.pop_back();
        toward.resize(last * n);
    }
    bool reallocate() {
        int p = hubs.size();
        bool improved = false;
        vector<double> link(p * p), at(p);
        for (int s = 0; s < p; s++) for (int t = 0; t < p; t++) link[s * p + t] = transfer * dist[hubs[s] * n + hubs[t]];
        for (int i = 0; i < n; i++) {
            if (hubs[slot[i]] == i) continue;
            for (int s = 0; s < p; s++) at[s] = access_cost[i * n + hubs[s]];
            for (int t = 0; t < p; t++) { double f = toward[t * n + i]; for (int s = 0; s < p; s++) at[s] += f * link[t * p + s]; }
            int best = std::min_element(at.begin(), at.end()) - at.begin();
            if (at[best] < at[slot[i]] - 1e-7) move(i, best), improved = true;
        }
        return improved;
    }
    bool relocate() {
        int p = hubs.size();
        bool improved = false;
        vector<int> members;
        vector<double> flow(p);
        for (int s = 0; s < p; s++) {
            members.clear();
            for (int i = 0; i < n; i++) if (slot[i] == s) members.push_back(i);
            for (int t = 0; t < p; t++) { flow[t] = 0; if (t != s) for (int i : members) flow[t] += toward[t * n + i]; }
            double best = 1e300, now = 0; int where = hubs[s];
            for (int k : members) {
                double c = fixed_cost[k];
                for (int i : members) c += access_cost[i * n + k];
                for (int t = 0; t < p; t++) c += transfer * flow[t] * dist[k * n + hubs[t]];
                if (k == hubs[s]) now = c;
                if (c < best) best = c, where = k;
            }
            if (best < now - 1e-7) hubs[s] = where, improved = true;
        }
        return improved;
    }
    void descend() {
        do { while (reallocate()) {} } while (relocate());
        cost = 0;
        for (int k : hubs) cost += fixed_cost[k];
        for (int i = 0; i < n; i++) {
            int k = hubs[slot[i]];
            cost += access_cost[i * n + k];
            for (int t = 0; t < (int)hubs.size(); t++) cost += 0.5 * transfer * toward[t * n + i] * dist[k * n + hubs[t]];
        }
    }
};

int main(int argc, char** argv) {
    if (argc != 7) return fprintf(stderr, "usage: median AP_FILE DISTANCE_SCALE P SEED SECONDS TARGET\n"), 2;
    std::ifstream in(argv[1]);
    double scale = atof(argv[2]);
    int p = atoi(argv[3]);
    std::mt19937 rng(atoi(argv[4]));
    double limit = atof(argv[5]), target = atof(argv[6]) * (1 + 1e-7), ignored, collect, distribute;
    if (!(in >> n)) return fprintf(stderr, "cannot read %s\n", argv[1]), 2;
    vector<double> x(n), y(n), w(n * n), out(n), into(n);
    for (int i = 0; i < n; i++) in >> x[i] >> y[i];
    for (double& v : w) in >> v;
    in >> ignored >> collect >> transfer >> distribute;
    fixed_cost.assign(n, 0.0);
    if (p == 0) for (double& v : fixed_cost) in >> v;
    dist.resize(n * n), both.resize(n * n), access_cost.resize(n * n);
    for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) {
        dist[i * n + j] = std::hypot(x[i] - x[j], y[i] - y[j]) * scale;
        both[i * n + j] = i == j ? 0 : w[i * n + j] + w[j * n + i];
        out[i] += w[i * n + j], into[j] += w[i * n + j];
    }
    for (int i = 0; i < n; i++) for (int k = 0; k < n; k++)
        access_cost[i * n + k] = (collect * out[i] + distribute * into[i]) * dist[i * n + k];

    auto start = std::chrono::steady_clock::now();
    auto elapsed = [&] { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(); };
    auto spoke = [&](const Design& d) { int i; do i = rng() % n; while (d.hubs[d.slot[i]] == i); return i; };
    double best = 1e300, found = 0;
    long descents = 0;
    while (best > target && elapsed() < limit) {
        Design now;
        now.hubs = {int(rng() % n)};
        now.slot.assign(n, 0);
        now.toward.assign(n, 0.0);
        for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) now.toward[i] += both[i * n + j];
        while ((int)now.hubs.size() < (p ? p : 3)) now.add(spoke(now));
        now.cost = 1e300;
        for (int stall = 0; stall < 10 * n && best > target && elapsed() < limit; stall++, descents++) {
            Design next = now;
            for (int k = 1 + stall % 3; k > 0; k--) {
                int kind = p ? 0 : rng() % 4, s = rng() % next.hubs.size();
                if (kind == 2 && (int)next.hubs.size() < n - 1) next.add(spoke(next));
                else if (kind == 3 && next.hubs.size() > 1) next.drop(s);
                else next.replace(s, spoke(next));
            }
            next.descend();
            if (next.cost < now.cost * (1 - 1e-10)) now = next, stall = -1;
            if (now.cost < best * (1 - 1e-10)) best = now.cost, found = elapsed();
        }
    }
    printf("%.2f %.6f %ld\n", best, found, descents);
}
