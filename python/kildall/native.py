"""The C API as ctypes sees it. Generated from kildall.h by `make header`; do not edit.

Names are the header's: `library.kildall_graph_new`, `KILDALL_JOIN_MAY`, `kildall_facts`.
"""

import ctypes as c

from ._library import load

KILDALL_VERSION_MAJOR = 1
KILDALL_VERSION_MINOR = 0
KILDALL_VERSION_PATCH = 0
KILDALL_VERSION_NUMBER = 1000000
KILDALL_OK = 0
KILDALL_ERROR_NULL = 1
KILDALL_ERROR_INVALID_HANDLE = 2
KILDALL_ERROR_STALE_HANDLE = 3
KILDALL_ERROR_FOREIGN_HANDLE = 4
KILDALL_ERROR_WRONG_HANDLE = 5
KILDALL_ERROR_OUT_OF_RANGE = 6
KILDALL_ERROR_UNKNOWN_ENUM = 7
KILDALL_ERROR_INVALID_ARGUMENT = 8
KILDALL_ERROR_TYPE = 9
KILDALL_ERROR_SYNTAX = 10
KILDALL_ERROR_UNSUPPORTED = 11
KILDALL_ERROR_LIMIT = 12
KILDALL_ERROR_OUT_OF_MEMORY = 13
KILDALL_ERROR_STEP_BUDGET = 14
KILDALL_ERROR_MEMORY_BUDGET = 15
KILDALL_ERROR_CANCELLED = 16
KILDALL_ERROR_CALLBACK = 17
KILDALL_ERROR_REENTERED = 18
KILDALL_ERROR_CHECK_FAILED = 19
KILDALL_ERROR_INTERNAL = 20
KILDALL_DIRECTION_FORWARD = 0
KILDALL_DIRECTION_BACKWARD = 1
KILDALL_JOIN_MAY = 0
KILDALL_JOIN_MUST = 1
KILDALL_SOLUTION_KIND_LEAST_FIXPOINT = 257
KILDALL_SOLUTION_KIND_WIDENED = 258
KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS = 259
KILDALL_SOLUTION_KIND_GREATEST_FIXPOINT = 260
KILDALL_OPTION_SOLUTION = 1
KILDALL_OPTION_MAX_STEPS = 2
KILDALL_OPTION_MAX_BYTES = 3
KILDALL_OPTION_SEED_EVERY_NODE = 4
KILDALL_OPTION_WIDENING_DELAY = 5
KILDALL_OPTION_NARROWING_PASSES = 6
KILDALL_OPTION_AUTOMATIC_THRESHOLDS = 7
KILDALL_OPTION_SIZE_LIMIT = 8
KILDALL_OPTION_PROGRESS_INTERVAL = 9
KILDALL_OPTION_STRATEGY = 10
KILDALL_OPTION_CALLS = 11
KILDALL_OPTION_MAX_CONTEXTS = 12
KILDALL_OPTION_FORGET_DEAD = 13
KILDALL_OPTION_PARTITIONS = 14
KILDALL_DEFAULT = 18446744073709551615
KILDALL_SITE_NODE = 0
KILDALL_SITE_EDGE = 1
KILDALL_SITE_BOUNDARY = 2
KILDALL_ALL = 4294967295
KILDALL_TYPE_INT = 1048576
KILDALL_TYPE_SIGNED = 2097152
KILDALL_TYPE_UNSIGNED = 3145728
KILDALL_TYPE_CONDITION = 4194304
KILDALL_OP_COPY = 1
KILDALL_OP_CAST = 2
KILDALL_OP_ANY = 3
KILDALL_OP_NEGATE = 4
KILDALL_OP_BIT_NOT = 5
KILDALL_OP_ADD = 6
KILDALL_OP_SUB = 7
KILDALL_OP_MUL = 8
KILDALL_OP_DIV = 9
KILDALL_OP_REM = 10
KILDALL_OP_SHL = 11
KILDALL_OP_SHR = 12
KILDALL_OP_BIT_AND = 13
KILDALL_OP_BIT_OR = 14
KILDALL_OP_BIT_XOR = 15
KILDALL_OP_MIN = 16
KILDALL_OP_MAX = 17
KILDALL_OP_SELECT = 18
KILDALL_OP_EQ = 19
KILDALL_OP_NE = 20
KILDALL_OP_LT = 21
KILDALL_OP_LE = 22
KILDALL_OP_GT = 23
KILDALL_OP_GE = 24
KILDALL_OP_NOT = 25
KILDALL_OP_AND = 26
KILDALL_OP_OR = 27
KILDALL_OP_ADD_OVERFLOWS = 28
KILDALL_OP_SUB_OVERFLOWS = 29
KILDALL_OP_MUL_OVERFLOWS = 30
KILDALL_OP_POPCOUNT = 31
KILDALL_OP_LEADING_ZEROS = 32
KILDALL_OP_TRAILING_ZEROS = 33
KILDALL_OP_AS_SIGNED = 256
KILDALL_OP_AS_UNSIGNED = 512
KILDALL_OP_NO_SIGNED_WRAP = 1024
KILDALL_OP_NO_UNSIGNED_WRAP = 2048
KILDALL_OP_ASSUME = 65536
KILDALL_OP_ASSERT = 131072
KILDALL_OP_PARALLEL = 262144
KILDALL_EXPR_LITERAL = 4294967295
KILDALL_VERDICT_UNKNOWN = 0
KILDALL_VERDICT_PROVED = 1
KILDALL_VERDICT_REFUTED = 2
KILDALL_VERDICT_UNREACHABLE = 3
KILDALL_BEFORE = 0
KILDALL_AFTER = 4294967295
KILDALL_INFO_KIND = 1
KILDALL_INFO_STEPS = 2
KILDALL_INFO_BYTES = 3
KILDALL_INFO_HIT_SIZE_LIMIT = 4
KILDALL_INFO_MERGED_CONTEXTS = 5
KILDALL_INFO_MERGED_PARTITIONS = 6
KILDALL_EXTREME_UNREACHABLE = 0
KILDALL_EXTREME_BOTTOM = 1
KILDALL_EXTREME_TOP = 2
KILDALL_COMBINATOR_PRODUCT = 0
KILDALL_COMBINATOR_LIFT = 1
KILDALL_COMBINATOR_DUAL = 2
KILDALL_STRATEGY_WORKLIST = 513
KILDALL_STRATEGY_KLEENE = 514
KILDALL_MERGE_JOIN = 0
KILDALL_MERGE_MEET = 1
KILDALL_UPDATE_JOIN = 0
KILDALL_UPDATE_MEET = 1
KILDALL_UPDATE_REPLACE = 2
KILDALL_UPDATE_WIDEN = 3
KILDALL_UPDATE_NARROW = 4
KILDALL_UPDATE_PATH = 5
KILDALL_LAW_ORDER = 0
KILDALL_LAW_EXTREMES = 1
KILDALL_LAW_JOIN_IS_UPPER_BOUND = 2
KILDALL_LAW_JOIN_IS_LEAST = 3
KILDALL_LAW_JOIN_IS_COMMUTATIVE = 4
KILDALL_LAW_JOIN_IS_ASSOCIATIVE = 5
KILDALL_LAW_JOIN_IS_IDEMPOTENT = 6
KILDALL_LAW_JOIN_REPORTS_CHANGE = 7
KILDALL_LAW_MEET_IS_LOWER_BOUND = 8
KILDALL_LAW_WIDENING_COVERS_JOIN = 9
KILDALL_LAW_NARROWING_STAYS_BETWEEN = 10
KILDALL_LAW_MONOTONE = 11
KILDALL_LAW_DISTRIBUTIVE = 12
KILDALL_LAW_COUNT = 13
KILDALL_OUTCOME_UNTESTED = 0
KILDALL_OUTCOME_SAMPLED = 1
KILDALL_OUTCOME_PROVED = 2
KILDALL_OUTCOME_BROKEN = 3
KILDALL_QUESTION_FACT = 0
KILDALL_QUESTION_NO_LOWER_BOUND = 1
KILDALL_QUESTION_NO_UPPER_BOUND = 2
KILDALL_CAUSE_NONE = 0
KILDALL_CAUSE_BOUNDARY = 1
KILDALL_CAUSE_STATEMENT = 2
KILDALL_CAUSE_UNKNOWN_VALUE = 3
KILDALL_CAUSE_CALL = 4
KILDALL_CAUSE_JOIN = 5
KILDALL_CAUSE_WIDENING = 6
KILDALL_CALL_METHOD_TABULATION = 769
KILDALL_CALL_METHOD_FUNCTIONAL = 770
KILDALL_CALL_METHOD_INSENSITIVE = 771
KILDALL_CALL_METHOD_STRINGS = 65536
KILDALL_NONE = 4294967295
KILDALL_CALL_STEP_CALL = 0
KILDALL_CALL_STEP_RETURN = 1
KILDALL_CALL_STEP_CALL_TO_RETURN = 2
KILDALL_CALL_STEP_UNKNOWN = 3
KILDALL_FORMAT_TABLE = 0
KILDALL_FORMAT_JSON = 1
KILDALL_FORMAT_DOT = 2
kildall_status = c.c_uint32
kildall_graph = c.c_uint64
kildall_direction = c.c_uint32
kildall_domain = c.c_uint64
kildall_join = c.c_uint32
kildall_problem = c.c_uint64
kildall_solution_kind = c.c_uint32
kildall_option = c.c_uint32
kildall_progress_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_uint64)
kildall_solution = c.c_uint64
kildall_site = c.c_uint32
kildall_value_transfer_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, kildall_site, c.c_uint32, c.c_void_p)
kildall_state = c.c_uint64
kildall_state_transfer_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, kildall_site, c.c_uint32, kildall_state)
kildall_type = c.c_uint32
kildall_expr = c.c_uint32
kildall_op = c.c_uint32


class kildall_instruction(c.Structure):
    _fields_ = (
        ("site", kildall_site),
        ("index", c.c_uint32),
        ("result", c.c_uint32),
        ("op", kildall_op),
        ("operands", kildall_expr * 3),
        ("reserved", c.c_uint32),
        ("literal", c.c_int64),
    )


kildall_verdict = c.c_uint32


class kildall_facts(c.Structure):
    _fields_ = (
        ("has_value", c.c_uint32),
        ("is_constant", c.c_uint32),
        ("has_min", c.c_uint32),
        ("has_max", c.c_uint32),
        ("signed_min", c.c_int64),
        ("signed_max", c.c_int64),
        ("unsigned_min", c.c_uint64),
        ("unsigned_max", c.c_uint64),
        ("zeros", c.c_uint64),
        ("ones", c.c_uint64),
        ("modulus", c.c_uint64),
        ("residue", c.c_uint64),
    )


class kildall_constraint(c.Structure):
    _fields_ = (
        ("size", c.c_size_t),
        ("count", c.c_size_t),
        ("variables", c.POINTER(c.c_uint32)),
        ("coefficients", c.POINTER(c.c_int64)),
        ("constant", c.c_int64),
        ("decimals", c.POINTER(c.c_char_p)),
        ("is_equality", c.c_uint32),
    )


kildall_constraint_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.POINTER(kildall_constraint))
kildall_info = c.c_uint32


class kildall_assertion(c.Structure):
    _fields_ = (
        ("site", kildall_site),
        ("index", c.c_uint32),
        ("offset", c.c_uint32),
        ("label", c.c_uint32),
        ("verdict", kildall_verdict),
    )


class kildall_sets(c.Structure):
    _fields_ = (
        ("offsets", c.POINTER(c.c_uint32)),
        ("items", c.POINTER(c.c_uint32)),
        ("words", c.POINTER(c.c_uint64)),
    )


class kildall_gen_kill(c.Structure):
    _fields_ = (
        ("direction", kildall_direction),
        ("join", kildall_join),
        ("node_count", c.c_uint32),
        ("fact_count", c.c_uint32),
        ("sources", c.POINTER(c.c_uint32)),
        ("targets", c.POINTER(c.c_uint32)),
        ("edge_count", c.c_size_t),
        ("generated", kildall_sets),
        ("killed", kildall_sets),
        ("edge_generated", kildall_sets),
        ("edge_killed", kildall_sets),
        ("starts", c.POINTER(c.c_uint32)),
        ("start_count", c.c_size_t),
        ("boundary", c.POINTER(c.c_uint32)),
        ("boundary_count", c.c_size_t),
    )


kildall_cursor = c.c_uint64
kildall_extreme = c.c_uint32
kildall_edit_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_void_p)
kildall_make_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_void_p)
kildall_combine_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_void_p, c.c_void_p)


class kildall_host_lattice(c.Structure):
    _fields_ = (
        ("size", c.c_size_t),
        ("user_data", c.c_void_p),
        ("value_size", c.c_size_t),
        ("bottom", kildall_make_fn),
        ("join", c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_void_p, c.c_void_p, c.POINTER(c.c_uint32))),
        ("copy", kildall_combine_fn),
        ("drop", c.CFUNCTYPE(None, c.c_void_p, c.c_void_p)),
        ("leq", c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_void_p, c.c_void_p, c.POINTER(c.c_uint32))),
        ("widen", kildall_combine_fn),
        ("narrow", kildall_combine_fn),
        ("top", kildall_make_fn),
        ("meet", kildall_combine_fn),
        ("hash", c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_void_p, c.POINTER(c.c_uint64))),
        ("describe", c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_void_p, c.c_void_p, c.c_size_t, c.POINTER(c.c_size_t))),
    )


kildall_combinator = c.c_uint32
kildall_strategy = c.c_uint32
kildall_merge = c.c_uint32
kildall_merge_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_uint32, c.POINTER(kildall_state), c.c_size_t, kildall_state)
kildall_update = c.c_uint32


class kildall_trace_step(c.Structure):
    _fields_ = (
        ("size", c.c_size_t),
        ("number", c.c_uint64),
        ("round", c.c_uint64),
        ("entering", kildall_state),
        ("leaving", kildall_state),
        ("node", c.c_uint32),
        ("update", kildall_update),
        ("changed", c.c_uint32),
    )


kildall_trace_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.POINTER(kildall_trace_step))
kildall_law = c.c_uint32
kildall_outcome = c.c_uint32
kildall_question = c.c_uint32
kildall_cause = c.c_uint32


class kildall_explanation(c.Structure):
    _fields_ = (
        ("text", c.c_char_p),
        ("cause", kildall_cause),
        ("site", kildall_site),
        ("index", c.c_uint32),
        ("offset", c.c_uint32),
    )


kildall_call_method = c.c_uint32


class kildall_procedure(c.Structure):
    _fields_ = (
        ("name", c.c_char_p),
        ("entry", c.c_uint32),
        ("exit", c.c_uint32),
        ("parameters", c.POINTER(c.c_uint32)),
        ("parameter_count", c.c_size_t),
        ("has_result", c.c_uint32),
        ("result", c.c_uint32),
    )


class kildall_call(c.Structure):
    _fields_ = (
        ("site", kildall_site),
        ("index", c.c_uint32),
        ("targets", c.POINTER(c.c_uint32)),
        ("target_count", c.c_size_t),
        ("arguments", c.POINTER(kildall_expr)),
        ("argument_count", c.c_size_t),
        ("may_be_unknown", c.c_uint32),
        ("has_result", c.c_uint32),
        ("result", c.c_uint32),
        ("reserved", c.c_uint32),
    )


kildall_call_step = c.c_uint32
kildall_call_value_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_uint32, c.c_uint32, c.c_void_p, c.c_void_p)
kildall_call_state_fn = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_uint32, c.c_uint32, kildall_state, kildall_state)


class kildall_host_functions(c.Structure):
    _fields_ = (
        ("size", c.c_size_t),
        ("user_data", c.c_void_p),
        ("lattice", kildall_domain),
        ("identity", kildall_edit_fn),
        ("of_statement", c.CFUNCTYPE(c.c_int32, c.c_void_p, kildall_site, c.c_uint32, c.c_uint32, c.c_void_p)),
        ("compose", kildall_combine_fn),
        ("apply", kildall_combine_fn),
        ("of_call", c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_uint32, c.c_uint32, c.c_void_p)),
    )


kildall_format = c.c_uint32

library = load({
    "kildall_status_name": [c.c_char_p, kildall_status],
    "kildall_version": [c.c_char_p],
    "kildall_context_new": [kildall_status, c.POINTER(c.c_void_p)],
    "kildall_context_free": [kildall_status, c.c_void_p],
    "kildall_context_message": [c.c_char_p, c.c_void_p],
    "kildall_context_host_code": [c.c_int32, c.c_void_p],
    "kildall_context_keep_failure": [kildall_status, c.c_void_p, c.c_uint32],
    "kildall_context_status": [kildall_status, c.c_void_p],
    "kildall_context_clear_failure": [kildall_status, c.c_void_p],
    "kildall_context_spare_bytes": [kildall_status, c.c_void_p, c.POINTER(c.c_uint64)],
    "kildall_context_release_memory": [kildall_status, c.c_void_p],
    "kildall_graph_new": [kildall_status, c.c_void_p, c.c_uint32, c.POINTER(kildall_graph)],
    "kildall_graph_free": [kildall_status, c.c_void_p, kildall_graph],
    "kildall_graph_add_nodes": [kildall_status, c.c_void_p, kildall_graph, c.c_uint32, c.POINTER(c.c_uint32)],
    "kildall_graph_add_edge": [kildall_status, c.c_void_p, kildall_graph, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint32)],
    "kildall_graph_add_edges": [kildall_status, c.c_void_p, kildall_graph, c.POINTER(c.c_uint32), c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_uint32)],
    "kildall_graph_redirect_edge": [kildall_status, c.c_void_p, kildall_graph, c.c_uint32, c.c_uint32, c.c_uint32],
    "kildall_graph_remove_nodes": [kildall_status, c.c_void_p, kildall_graph, c.POINTER(c.c_uint32), c.c_size_t],
    "kildall_graph_remove_edges": [kildall_status, c.c_void_p, kildall_graph, c.POINTER(c.c_uint32), c.c_size_t],
    "kildall_graph_set_entries": [kildall_status, c.c_void_p, kildall_graph, c.POINTER(c.c_uint32), c.c_size_t],
    "kildall_graph_set_exits": [kildall_status, c.c_void_p, kildall_graph, c.POINTER(c.c_uint32), c.c_size_t],
    "kildall_graph_set_node_names": [kildall_status, c.c_void_p, kildall_graph, c.c_uint32, c.c_uint32, c.POINTER(c.c_char_p)],
    "kildall_graph_node_name": [kildall_status, c.c_void_p, kildall_graph, c.c_uint32, c.POINTER(c.c_char_p)],
    "kildall_graph_size": [kildall_status, c.c_void_p, kildall_graph, c.POINTER(c.c_uint32), c.POINTER(c.c_uint32)],
    "kildall_graph_edge_ends": [kildall_status, c.c_void_p, kildall_graph, c.c_uint32, c.POINTER(c.c_uint32), c.POINTER(c.c_uint32)],
    "kildall_graph_node_edges": [kildall_status, c.c_void_p, kildall_graph, c.c_uint32, kildall_direction, c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_size_t)],
    "kildall_domain_new_bits": [kildall_status, c.c_void_p, kildall_join, c.c_uint32, c.POINTER(kildall_domain)],
    "kildall_domain_new_numeric": [kildall_status, c.c_void_p, c.c_char_p, c.POINTER(kildall_domain)],
    "kildall_domain_free": [kildall_status, c.c_void_p, kildall_domain],
    "kildall_domain_name": [kildall_status, c.c_void_p, kildall_domain, c.POINTER(c.c_char_p)],
    "kildall_domain_size": [kildall_status, c.c_void_p, kildall_domain, c.POINTER(c.c_uint32)],
    "kildall_problem_new": [kildall_status, c.c_void_p, kildall_graph, kildall_domain, kildall_direction, c.POINTER(kildall_problem)],
    "kildall_problem_copy": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(kildall_problem)],
    "kildall_problem_free": [kildall_status, c.c_void_p, kildall_problem],
    "kildall_problem_set_domain": [kildall_status, c.c_void_p, kildall_problem, kildall_domain],
    "kildall_problem_domain": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(kildall_domain)],
    "kildall_problem_direction": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(kildall_direction)],
    "kildall_problem_set_option": [kildall_status, c.c_void_p, kildall_problem, kildall_option, c.c_uint64],
    "kildall_problem_set_thresholds": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(c.c_int64), c.c_size_t],
    "kildall_problem_set_widening_points": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(c.c_uint32), c.c_size_t],
    "kildall_problem_set_progress_callback": [kildall_status, c.c_void_p, kildall_problem, kildall_progress_fn, c.c_void_p],
    "kildall_problem_solve": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(kildall_solution)],
    "kildall_problem_add_gen_kill": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_uint32), c.c_size_t],
    "kildall_problem_add_gen_kill_lists": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint32), c.POINTER(c.c_uint32), c.POINTER(c.c_uint32), c.POINTER(c.c_uint32)],
    "kildall_problem_add_gen_kill_words": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint64), c.POINTER(c.c_uint64), c.c_size_t],
    "kildall_problem_add_value_callback": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.c_uint32, kildall_value_transfer_fn, c.c_void_p],
    "kildall_problem_add_state_callback": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.c_uint32, kildall_state_transfer_fn, c.c_void_p],
    "kildall_problem_clear_statements": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.c_uint32],
    "kildall_problem_statement_count": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.POINTER(c.c_uint32)],
    "kildall_problem_add_variable": [kildall_status, c.c_void_p, kildall_problem, kildall_type, c.c_char_p, c.POINTER(c.c_uint32)],
    "kildall_problem_add_variables": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(kildall_type), c.POINTER(c.c_char_p), c.c_size_t, c.POINTER(c.c_uint32)],
    "kildall_problem_variable_count": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(c.c_uint32)],
    "kildall_problem_variable": [kildall_status, c.c_void_p, kildall_problem, c.c_uint32, c.POINTER(kildall_type), c.POINTER(c.c_char_p)],
    "kildall_expr_constant": [kildall_status, c.c_void_p, kildall_problem, kildall_type, c.c_int64, c.POINTER(kildall_expr)],
    "kildall_expr_any": [kildall_status, c.c_void_p, kildall_problem, kildall_type, c.POINTER(kildall_expr)],
    "kildall_expr_cast": [kildall_status, c.c_void_p, kildall_problem, kildall_type, kildall_expr, c.POINTER(kildall_expr)],
    "kildall_expr_op": [kildall_status, c.c_void_p, kildall_problem, kildall_op, kildall_expr, kildall_expr, kildall_expr, c.POINTER(kildall_expr)],
    "kildall_expr_one_of": [kildall_status, c.c_void_p, kildall_problem, kildall_expr, c.POINTER(c.c_int64), c.c_size_t, c.POINTER(kildall_expr)],
    "kildall_problem_add_assign": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.POINTER(c.c_uint32), c.POINTER(kildall_expr), c.c_size_t],
    "kildall_problem_add_assume": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, kildall_expr],
    "kildall_problem_add_assert": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, kildall_expr, c.c_uint32],
    "kildall_problem_add_instruction": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.c_uint32, kildall_op, kildall_expr, kildall_expr, kildall_expr],
    "kildall_problem_add_instructions": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(kildall_instruction), c.c_size_t, c.c_size_t],
    "kildall_solution_free": [kildall_status, c.c_void_p, kildall_solution],
    "kildall_solution_info": [kildall_status, c.c_void_p, kildall_solution, kildall_info, c.POINTER(c.c_uint64)],
    "kildall_solution_plan": [kildall_status, c.c_void_p, kildall_solution, c.POINTER(c.c_char_p), c.POINTER(c.c_char_p)],
    "kildall_solution_values": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, c.c_uint32, c.POINTER(c.c_void_p)],
    "kildall_solution_reachable": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint32)],
    "kildall_solution_state": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, c.POINTER(kildall_state)],
    "kildall_solution_facts": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, kildall_expr, c.POINTER(kildall_facts), c.c_size_t],
    "kildall_solution_facts_bulk": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.POINTER(c.c_uint32), c.POINTER(c.c_uint32), c.POINTER(kildall_expr), c.c_size_t, c.POINTER(kildall_facts), c.c_size_t],
    "kildall_solution_verdict": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, kildall_expr, c.POINTER(kildall_verdict)],
    "kildall_solution_verdict_bulk": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.POINTER(c.c_uint32), c.POINTER(c.c_uint32), c.POINTER(kildall_expr), c.c_size_t, c.POINTER(kildall_verdict)],
    "kildall_solution_assertions": [kildall_status, c.c_void_p, kildall_solution, c.POINTER(kildall_assertion), c.c_size_t, c.c_size_t, c.POINTER(c.c_size_t)],
    "kildall_solution_check": [kildall_status, c.c_void_p, kildall_solution],
    "kildall_gen_kill_solve": [kildall_status, c.c_void_p, c.POINTER(kildall_gen_kill), c.c_size_t, c.POINTER(kildall_solution)],
    "kildall_solution_members": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint32), c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_size_t)],
    "kildall_solution_counts": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint32)],
    "kildall_solution_contains": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint32)],
    "kildall_solution_bits": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, c.c_uint32, c.POINTER(c.POINTER(c.c_uint64))],
    "kildall_cursor_new": [kildall_status, c.c_void_p, kildall_solution, c.POINTER(kildall_cursor)],
    "kildall_cursor_free": [kildall_status, c.c_void_p, kildall_cursor],
    "kildall_cursor_seek": [kildall_status, c.c_void_p, kildall_cursor, kildall_site, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint32)],
    "kildall_cursor_contains": [kildall_status, c.c_void_p, kildall_cursor, c.c_uint32, c.POINTER(c.c_uint32)],
    "kildall_cursor_members": [kildall_status, c.c_void_p, kildall_cursor, c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_size_t)],
    "kildall_cursor_bits": [kildall_status, c.c_void_p, kildall_cursor, c.POINTER(c.POINTER(c.c_uint64))],
    "kildall_state_new": [kildall_status, c.c_void_p, kildall_problem, kildall_extreme, c.POINTER(kildall_state)],
    "kildall_state_copy": [kildall_status, c.c_void_p, kildall_state, c.POINTER(kildall_state)],
    "kildall_state_free": [kildall_status, c.c_void_p, kildall_state],
    "kildall_state_set": [kildall_status, c.c_void_p, kildall_state, kildall_state],
    "kildall_state_join": [kildall_status, c.c_void_p, kildall_state, kildall_state, c.POINTER(c.c_uint32)],
    "kildall_state_meet": [kildall_status, c.c_void_p, kildall_state, kildall_state],
    "kildall_state_widen": [kildall_status, c.c_void_p, kildall_state, kildall_state],
    "kildall_state_narrow": [kildall_status, c.c_void_p, kildall_state, kildall_state],
    "kildall_state_leq": [kildall_status, c.c_void_p, kildall_state, kildall_state, c.POINTER(c.c_uint32)],
    "kildall_state_assign": [kildall_status, c.c_void_p, kildall_state, c.POINTER(c.c_uint32), c.POINTER(kildall_expr), c.c_size_t],
    "kildall_state_assume": [kildall_status, c.c_void_p, kildall_state, kildall_expr],
    "kildall_state_forget": [kildall_status, c.c_void_p, kildall_state, c.POINTER(c.c_uint32), c.c_size_t],
    "kildall_state_edit": [kildall_status, c.c_void_p, kildall_state, kildall_edit_fn, c.c_void_p],
    "kildall_state_value": [kildall_status, c.c_void_p, kildall_state, c.POINTER(c.c_void_p)],
    "kildall_state_reachable": [kildall_status, c.c_void_p, kildall_state, c.POINTER(c.c_uint32)],
    "kildall_state_facts": [kildall_status, c.c_void_p, kildall_state, kildall_expr, c.POINTER(kildall_facts), c.c_size_t],
    "kildall_state_bounds": [kildall_status, c.c_void_p, kildall_state, kildall_expr, c.POINTER(c.c_char_p), c.POINTER(c.c_char_p)],
    "kildall_state_verdict": [kildall_status, c.c_void_p, kildall_state, kildall_expr, c.POINTER(kildall_verdict)],
    "kildall_state_constraints": [kildall_status, c.c_void_p, kildall_state, kildall_constraint_fn, c.c_void_p],
    "kildall_state_text": [kildall_status, c.c_void_p, kildall_state, c.POINTER(c.c_char_p)],
    "kildall_domain_new_host": [kildall_status, c.c_void_p, c.POINTER(kildall_host_lattice), c.POINTER(kildall_domain)],
    "kildall_domain_new_finite": [kildall_status, c.c_void_p, c.c_uint32, c.POINTER(c.c_char_p), c.POINTER(c.c_uint32), c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(kildall_domain)],
    "kildall_problem_add_tables": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint32), c.c_uint32],
    "kildall_domain_new_combined": [kildall_status, c.c_void_p, kildall_combinator, c.POINTER(kildall_domain), c.c_size_t, c.POINTER(kildall_domain)],
    "kildall_state_part": [kildall_status, c.c_void_p, kildall_state, c.c_uint32, c.POINTER(kildall_state)],
    "kildall_state_set_part": [kildall_status, c.c_void_p, kildall_state, c.c_uint32, kildall_state],
    "kildall_problem_set_merge": [kildall_status, c.c_void_p, kildall_problem, c.c_uint32, c.c_uint32, kildall_merge],
    "kildall_problem_set_merge_callback": [kildall_status, c.c_void_p, kildall_problem, c.c_uint32, c.c_uint32, kildall_merge_fn, c.c_void_p],
    "kildall_problem_set_trace_callback": [kildall_status, c.c_void_p, kildall_problem, kildall_trace_fn, c.c_void_p],
    "kildall_solution_compare": [kildall_status, c.c_void_p, kildall_solution, kildall_solution, c.POINTER(c.c_uint32), c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_size_t)],
    "kildall_problem_check_laws": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(kildall_state), c.c_size_t, c.c_uint32, c.POINTER(kildall_outcome), c.c_size_t, c.POINTER(c.c_char_p)],
    "kildall_solution_explain": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, kildall_question, c.c_uint32, c.POINTER(kildall_explanation), c.c_size_t, c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_size_t)],
    "kildall_domain_dot": [kildall_status, c.c_void_p, kildall_domain, c.POINTER(c.c_char_p)],
    "kildall_problem_add_procedures": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(kildall_procedure), c.c_size_t, c.c_size_t, c.POINTER(c.c_uint32)],
    "kildall_problem_add_locals": [kildall_status, c.c_void_p, kildall_problem, c.c_uint32, c.POINTER(c.c_uint32), c.c_size_t],
    "kildall_problem_set_roots": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(c.c_uint32), c.c_size_t],
    "kildall_problem_add_calls": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(kildall_call), c.c_size_t, c.c_size_t, c.POINTER(c.c_uint32)],
    "kildall_problem_procedure_count": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(c.c_uint32)],
    "kildall_problem_procedure": [kildall_status, c.c_void_p, kildall_problem, c.c_uint32, c.POINTER(c.c_char_p), c.POINTER(c.c_uint32), c.POINTER(c.c_uint32)],
    "kildall_problem_parameters": [kildall_status, c.c_void_p, kildall_problem, c.c_uint32, c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_size_t)],
    "kildall_problem_roots": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_size_t)],
    "kildall_problem_call_place": [kildall_status, c.c_void_p, kildall_problem, c.c_uint32, c.POINTER(kildall_site), c.POINTER(c.c_uint32)],
    "kildall_problem_call_targets": [kildall_status, c.c_void_p, kildall_problem, c.c_uint32, c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_size_t)],
    "kildall_problem_set_call_value_callback": [kildall_status, c.c_void_p, kildall_problem, kildall_call_step, kildall_call_value_fn, c.c_void_p],
    "kildall_problem_set_call_state_callback": [kildall_status, c.c_void_p, kildall_problem, kildall_call_step, kildall_call_state_fn, c.c_void_p],
    "kildall_problem_set_functions": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(kildall_host_functions)],
    "kildall_solution_calling_context_count": [kildall_status, c.c_void_p, kildall_solution, c.c_uint32, c.POINTER(c.c_uint32)],
    "kildall_solution_calling_context": [kildall_status, c.c_void_p, kildall_solution, c.c_uint32, c.c_uint32, c.POINTER(kildall_solution), c.POINTER(kildall_state), c.POINTER(c.c_uint32)],
    "kildall_solution_call_string": [kildall_status, c.c_void_p, kildall_solution, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint32), c.c_size_t, c.POINTER(c.c_size_t)],
    "kildall_solution_function_gen_kill": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint64), c.POINTER(c.c_uint64), c.c_size_t, c.POINTER(c.c_uint32)],
    "kildall_solution_function_table": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, c.POINTER(c.c_uint32), c.c_size_t],
    "kildall_solution_function": [kildall_status, c.c_void_p, kildall_solution, kildall_site, c.c_uint32, c.c_uint32, c.POINTER(kildall_state)],
    "kildall_problem_load": [kildall_status, c.c_void_p, c.c_char_p, c.c_void_p, c.c_size_t, kildall_domain, c.POINTER(kildall_graph), c.POINTER(kildall_problem)],
    "kildall_problem_dump": [kildall_status, c.c_void_p, kildall_problem, c.POINTER(c.c_char_p)],
    "kildall_problem_add_text": [kildall_status, c.c_void_p, kildall_problem, kildall_site, c.c_uint32, c.c_uint32, c.c_char_p],
    "kildall_expr_parse": [kildall_status, c.c_void_p, kildall_problem, c.c_uint32, c.c_char_p, c.POINTER(kildall_expr)],
    "kildall_problem_find_variable": [kildall_status, c.c_void_p, kildall_problem, c.c_uint32, c.c_char_p, c.POINTER(c.c_uint32)],
    "kildall_graph_find_node": [kildall_status, c.c_void_p, kildall_graph, c.c_char_p, c.POINTER(c.c_uint32)],
    "kildall_solution_text": [kildall_status, c.c_void_p, kildall_solution, kildall_format, c.POINTER(c.c_char_p)],
})
