// The problem files of ../programs as PPL's expressions and constraints, with their loops nested.
#pragma once

#include <fstream>
#include <map>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

#include "harness.hpp"
#include "library.hpp"

namespace peer {

struct Assignment {
  ppl::Variable target;
  ppl::Linear_Expression value;
};

struct Edge {
  unsigned from, to;
  std::optional<ppl::Constraint> guard;
};

struct Node {
  std::string name;
  std::vector<Assignment> assignments;
  std::vector<unsigned> incoming, onward;
  /// Its place in `Program::order`, and for a loop's head the place after the loop, else 0.
  unsigned position = 0, loopEnd = 0;
};

/// Reads the part of the format that the benchmark files use: sums on nodes, comparisons on edges.
class Program {
public:
  std::vector<std::string> variables;
  std::vector<Node> nodes;
  std::vector<Edge> edges;
  /// Each loop is one stretch, its head first.
  std::vector<unsigned> order;
  unsigned entry = 0;

  explicit Program(const std::string &path) {
    std::ifstream file(path);
    if (!file)
      bench::fail("cannot read " + path);
    for (std::string line; std::getline(file, line);)
      readLine(line.substr(0, line.find('#')));
    depths.assign(nodes.size(), 0);
    nest(entry);
    std::reverse(order.begin(), order.end());
    for (unsigned position = 0; position < order.size(); ++position) {
      Node &node = nodes[order[position]];
      node.position = position;
      node.loopEnd = node.loopEnd ? unsigned(order.size()) - (node.loopEnd - 1) : 0;
    }
  }

private:
  static constexpr unsigned done = ~0u;
  std::map<std::string, unsigned> numbers;
  std::vector<unsigned> depths, stack;
  unsigned visited = 0;

  unsigned node(std::string name) {
    if (name.back() == ':')
      name.pop_back();
    const auto [place, isNew] = numbers.emplace(name, unsigned(nodes.size()));
    if (isNew)
      nodes.emplace_back().name = name;
    return place->second;
  }

  ppl::Variable variable(const std::string &name) const {
    const auto place = std::find(variables.begin(), variables.end(), name);
    if (place == variables.end())
      bench::fail("unknown variable " + name);
    return ppl::Variable(ppl::dimension_type(place - variables.begin()));
  }

  ppl::Linear_Expression operand(const std::string &word) const {
    return std::isalpha(word[0]) ? ppl::Linear_Expression(variable(word))
                                 : ppl::Linear_Expression(std::stol(word));
  }

  /// Over the integers, where a strict comparison is a weak one that is 1 tighter.
  ppl::Constraint comparison(const std::string &left, const std::string &relation,
                             const std::string &right) const {
    const ppl::Linear_Expression difference = operand(left) - operand(right);
    const int strict = relation.size() == 1;
    if (relation[0] != '<' && relation[0] != '>')
      bench::fail("unknown comparison " + relation);
    return relation[0] == '<' ? difference <= -strict : difference >= strict;
  }

  void readLine(const std::string &line) {
    std::istringstream stream(line);
    const std::vector<std::string> words{std::istream_iterator<std::string>(stream), {}};
    if (words.empty() || words[0] == "exit")
      return;
    if (words[0] == "var" && words.back() == "int") {
      variables.insert(variables.end(), words.begin() + 1, words.end() - 2);
    } else if (words[0] == "entry" && words.size() == 2) {
      entry = node(words[1]);
    } else if ((words.size() == 3 || words.size() == 7) && words[1] == "->") {
      Edge edge{node(words[0]), node(words[2]), {}};
      if (words.size() == 7)
        edge.guard = comparison(words[4], words[5], words[6]);
      nodes[edge.from].onward.push_back(unsigned(edges.size()));
      nodes[edge.to].incoming.push_back(unsigned(edges.size()));
      edges.push_back(edge);
    } else if ((words.size() == 4 || (words.size() == 6 && (words[4] == "+" || words[4] == "-"))) &&
               words[2] == ":=") {
      ppl::Linear_Expression value = operand(words[3]);
      if (words.size() == 6)
        value += (words[4] == "+" ? 1 : -1) * operand(words[5]);
      const unsigned at = node(words[0]);
      nodes[at].assignments.push_back({variable(words[1]), value});
    } else {
      bench::fail("the peer cannot read: " + line);
    }
  }

  /// Bourdoncle's weak topological order, built back to front.
  unsigned nest(unsigned at) {
    stack.push_back(at);
    unsigned head = depths[at] = ++visited;
    bool isLoop = false;
    for (unsigned edge : nodes[at].onward) {
      const unsigned next = edges[edge].to, reached = depths[next] ? depths[next] : nest(next);
      isLoop |= reached <= head;
      head = std::min(head, reached);
    }
    if (head != depths[at])
      return head;
    depths[at] = done;
    for (; stack.back() != at; stack.pop_back())
      depths[stack.back()] = 0;
    stack.pop_back();
    if (isLoop) {
      nodes[at].loopEnd = unsigned(order.size()) + 1;
      for (unsigned edge : nodes[at].onward)
        if (!depths[edges[edge].to])
          nest(edges[edge].to);
    }
    order.push_back(at);
    return head;
  }
};

} // namespace peer
