// Random bit-set problems, described to Kildall in each of the ways there are, edited and solved again,
// and compared with a round-robin solver.
#ifndef KILDALL_TESTS_RANDOM_BITS_H
#define KILDALL_TESTS_RANDOM_BITS_H

#include "fixture.h"

enum { MOST_PLACES = 32, MOST_WORDS = 10 };
enum { BY_FACTS, BY_LISTS, BY_WORDS, BY_VALUE_CALLBACK, BY_STATE_CALLBACK, WAYS };

typedef struct {
  bool reachable;
  uint64_t words[MOST_WORDS];
} set;

typedef struct {
  bool removed, is_start;  // The second is for nodes.
  uint32_t from, to;       // These are for edges.
  set gen, kill, in, out;  // `in` and `out` follow the flow.
} place;

typedef struct {
  kildall_context *context;
  kildall_graph graph;
  kildall_problem problem;
  uint64_t seed;
  bool is_backward, is_must;
  uint32_t fact_count, word_count, counts[2];
  place places[2][MOST_PLACES];  // By site.
  set boundary;
} model;

static set random_set(model *m) {
  set result = {true, {0}};
  for (uint32_t n = random_below(&m->seed, 5); n > 0; n--) {
    // Few distinct facts, spread over all words, so that gens and kills meet.
    uint32_t fact = random_below(&m->seed, 7) * (m->fact_count - 1) / 6;
    result.words[fact / 64] |= (uint64_t)1 << fact % 64;
  }
  return result;
}

static uint32_t list_facts(const set *s, uint32_t *facts) {
  uint32_t count = 0;
  for (uint32_t word = 0; word < MOST_WORDS; word++)
    for (uint32_t bit = 0; bit < 64 && s->words[word] >> bit; bit++)
      if (s->words[word] >> bit & 1) facts[count++] = word * 64 + bit;
  return count;
}

static int32_t apply_to_value(void *user_data, kildall_site site, uint32_t index, void *value) {
  const model *m = user_data;
  const place *p = &m->places[site][index];
  uint64_t *words = value;
  for (uint32_t w = 0; w < m->word_count; w++) words[w] = (words[w] & ~p->kill.words[w]) | p->gen.words[w];
  return 0;
}

typedef struct {
  model *m;
  kildall_site site;
  uint32_t index;
} visit;

static int32_t edit_value(void *user_data, void *value) {
  const visit *v = user_data;
  return apply_to_value(v->m, v->site, v->index, value);
}

static int32_t apply_to_state(void *user_data, kildall_site site, uint32_t index, kildall_state state) {
  visit v = {user_data, site, index};
  return (int32_t)kildall_state_edit(v.m->context, state, edit_value, &v);
}

// Replaces the transfers of `count` places with random ones.
static void choose_transfers(model *m, kildall_site site, uint32_t first, uint32_t count, unsigned way) {
  kildall_context *context = m->context;
  uint32_t gen[MOST_PLACES * 4], kill[MOST_PLACES * 4], gen_at[MOST_PLACES + 1] = {0}, kill_at[MOST_PLACES + 1] = {0};
  uint64_t gen_words[MOST_PLACES * MOST_WORDS], kill_words[MOST_PLACES * MOST_WORDS];
  CHECK_OK(kildall_problem_clear_statements(context, m->problem, site, first, count));
  for (uint32_t i = 0; i < count; i++) {
    place *p = &m->places[site][first + i];
    p->gen = random_set(m);
    p->kill = random_set(m);
    gen_at[i + 1] = gen_at[i] + list_facts(&p->gen, gen + gen_at[i]);
    kill_at[i + 1] = kill_at[i] + list_facts(&p->kill, kill + kill_at[i]);
    memcpy(gen_words + i * m->word_count, p->gen.words, m->word_count * sizeof(uint64_t));
    memcpy(kill_words + i * m->word_count, p->kill.words, m->word_count * sizeof(uint64_t));
    if (way == BY_FACTS && !p->removed)
      CHECK_OK(kildall_problem_add_gen_kill(context, m->problem, site, first + i, gen + gen_at[i],
                                            gen_at[i + 1] - gen_at[i], kill + kill_at[i], kill_at[i + 1] - kill_at[i]));
  }
  if (way == BY_LISTS)
    CHECK_OK(kildall_problem_add_gen_kill_lists(context, m->problem, site, first, count, gen_at, gen, kill_at, kill));
  if (way == BY_WORDS)
    CHECK_OK(kildall_problem_add_gen_kill_words(context, m->problem, site, first, count, gen_words, kill_words,
                                                m->word_count));
  if (way == BY_VALUE_CALLBACK)
    CHECK_OK(kildall_problem_add_value_callback(context, m->problem, site, first, count, apply_to_value, m));
  if (way == BY_STATE_CALLBACK)
    CHECK_OK(kildall_problem_add_state_callback(context, m->problem, site, first, count, apply_to_state, m));
}

static void add_random_edge(model *m) {
  uint32_t from = random_below(&m->seed, m->counts[KILDALL_SITE_NODE]),
           to = random_below(&m->seed, m->counts[KILDALL_SITE_NODE]);
  if (m->places[KILDALL_SITE_NODE][from].removed || m->places[KILDALL_SITE_NODE][to].removed) return;
  kildall_context *context = m->context;
  CHECK_OK(kildall_graph_add_edge(context, m->graph, from, to, NULL));
  place *edge = &m->places[KILDALL_SITE_EDGE][m->counts[KILDALL_SITE_EDGE]++];
  edge->from = from;
  edge->to = to;
}

static void edit_at_random(model *m) {
  kildall_context *context = m->context;
  kildall_site site = m->counts[KILDALL_SITE_EDGE] ? random_below(&m->seed, 2) : KILDALL_SITE_NODE;
  uint32_t index = random_below(&m->seed, m->counts[site]);
  switch (random_below(&m->seed, 4)) {
    case 0:
      choose_transfers(m, site, index, 1, random_below(&m->seed, WAYS));
      break;
    case 1:
      CHECK_OK(kildall_graph_add_nodes(context, m->graph, 1, NULL));
      m->counts[KILDALL_SITE_NODE]++;
      add_random_edge(m);
      break;
    case 2:
      add_random_edge(m);
      break;
    default:
      if (m->places[site][index].removed) break;
      CHECK_OK((site == KILDALL_SITE_NODE ? kildall_graph_remove_nodes : kildall_graph_remove_edges)(context, m->graph,
                                                                                                &index, 1));
      m->places[site][index].removed = true;
      for (uint32_t e = 0; site == KILDALL_SITE_NODE && e < m->counts[KILDALL_SITE_EDGE]; e++) {
        place *edge = &m->places[KILDALL_SITE_EDGE][e];
        edge->removed |= edge->from == index || edge->to == index;
      }
  }
}

// Joins `value` into what flows into a place, and says whether that changed.
static bool flow_into(model *m, kildall_site site, uint32_t index, const set *value) {
  place *p = &m->places[site][index];
  if (p->removed || !value->reachable) return false;
  bool changed = !p->in.reachable;
  if (changed) p->in = *value;
  for (uint32_t w = 0; w < m->word_count; w++) {
    uint64_t joined = m->is_must ? p->in.words[w] & value->words[w] : p->in.words[w] | value->words[w];
    changed |= joined != p->in.words[w];
    p->in.words[w] = joined;
  }
  p->out = p->in;
  apply_to_value(m, site, index, p->out.words);
  return changed;
}

static void solve_naively(model *m) {
  place *nodes = m->places[KILDALL_SITE_NODE], *edges = m->places[KILDALL_SITE_EDGE];
  set bottom = {true, {0}};
  for (uint32_t fact = 0; m->is_must && fact < m->fact_count; fact++)
    bottom.words[fact / 64] |= (uint64_t)1 << fact % 64;
  for (uint32_t i = 0; i < MOST_PLACES; i++)
    nodes[i].in.reachable = nodes[i].out.reachable = edges[i].in.reachable = edges[i].out.reachable = false;
  for (uint32_t n = 0; n < m->counts[KILDALL_SITE_NODE]; n++) {
    if (nodes[n].is_start) flow_into(m, KILDALL_SITE_NODE, n, &m->boundary);
    if (m->is_backward) flow_into(m, KILDALL_SITE_NODE, n, &bottom);
  }
  for (bool changed = true; changed;) {
    changed = false;
    for (uint32_t e = 0; e < m->counts[KILDALL_SITE_EDGE]; e++) {
      changed |= flow_into(m, KILDALL_SITE_EDGE, e, &nodes[m->is_backward ? edges[e].to : edges[e].from].out);
      changed |= flow_into(m, KILDALL_SITE_NODE, m->is_backward ? edges[e].from : edges[e].to, &edges[e].out);
    }
  }
}

static void compare(const model *m, kildall_solution solution) {
  kildall_context *context = m->context;
  for (kildall_site site = KILDALL_SITE_NODE; site <= KILDALL_SITE_EDGE; site++) {
    for (int is_after = 0; is_after < 2; is_after++) {
      const uint64_t *sets[MOST_PLACES];
      uint32_t reachable[MOST_PLACES], offset = is_after ? KILDALL_AFTER : KILDALL_BEFORE;
      CHECK_OK(kildall_solution_bits(context, solution, site, 0, m->counts[site], offset, sets));
      CHECK_OK(kildall_solution_reachable(context, solution, site, 0, m->counts[site], offset, reachable));
      for (uint32_t i = 0; i < m->counts[site]; i++) {
        const set *expected = is_after == m->is_backward ? &m->places[site][i].in : &m->places[site][i].out;
        CHECK_EQ(sets[i] != NULL, expected->reachable);
        CHECK_EQ(reachable[i], expected->reachable);
        CHECK(!sets[i] || !memcmp(sets[i], expected->words, m->word_count * sizeof(uint64_t)));
      }
    }
  }
  CHECK_OK(kildall_solution_check(context, solution));
}

static void try_random_problem(kildall_context *context, uint32_t number) {
  static const uint32_t fact_counts[] = {1, 7, 64, 65, 128, 129, 256, 300, 640};
  model m = {.context = context, .seed = 0x9e3779b97f4a7c15 * (number + 1)};
  m.is_backward = random_below(&m.seed, 2);
  m.is_must = random_below(&m.seed, 2);
  m.fact_count = fact_counts[random_below(&m.seed, COUNT(fact_counts))];
  m.word_count = (m.fact_count + 63) / 64;
  m.counts[KILDALL_SITE_NODE] = 1 + random_below(&m.seed, 12);

  uint32_t starts[3], start_count = random_below(&m.seed, 4), boundary[4];
  CHECK_OK(kildall_graph_new(context, m.counts[KILDALL_SITE_NODE], &m.graph));
  for (uint32_t n = random_below(&m.seed, 2 * m.counts[KILDALL_SITE_NODE]); n > 0; n--) add_random_edge(&m);
  for (uint32_t i = 0; i < start_count; i++) {
    starts[i] = random_below(&m.seed, m.counts[KILDALL_SITE_NODE]);
    m.places[KILDALL_SITE_NODE][starts[i]].is_start = true;
  }
  CHECK_OK(
      (m.is_backward ? kildall_graph_set_exits : kildall_graph_set_entries)(context, m.graph, starts, start_count));

  kildall_domain domain = bits_domain(context, m.is_must ? KILDALL_JOIN_MUST : KILDALL_JOIN_MAY, m.fact_count);
  CHECK_OK(kildall_problem_new(context, m.graph, domain,
                               m.is_backward ? KILDALL_DIRECTION_BACKWARD : KILDALL_DIRECTION_FORWARD, &m.problem));
  m.boundary = random_set(&m);
  CHECK_OK(kildall_problem_add_gen_kill(context, m.problem, KILDALL_SITE_BOUNDARY, KILDALL_ALL, boundary,
                                        list_facts(&m.boundary, boundary), NULL, 0));
  choose_transfers(&m, KILDALL_SITE_NODE, 0, m.counts[KILDALL_SITE_NODE], number % WAYS);
  if (random_below(&m.seed, 2)) choose_transfers(&m, KILDALL_SITE_EDGE, 0, m.counts[KILDALL_SITE_EDGE], number % WAYS);

  for (int round = 0; round < 4; round++) {
    kildall_solution solution = solved(context, m.problem);
    solve_naively(&m);
    compare(&m, solution);
    CHECK_OK(kildall_solution_free(context, solution));
    edit_at_random(&m);
    edit_at_random(&m);
  }
  CHECK_OK(kildall_problem_free(context, m.problem));
  CHECK_OK(kildall_domain_free(context, domain));
  CHECK_OK(kildall_graph_free(context, m.graph));
}

#endif
