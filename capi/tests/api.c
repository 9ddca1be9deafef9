// Calls every function of the API, rightly and wrongly. It runs in a folder that has a copy of bakery.mps.
#undef NDEBUG
#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <string.h>

#include <dikin.h>

#define OK(call) assert((call) == DIKIN_OK)
#define FAILS(call, code, words) assert((call) == (code) && strstr(dikin_error_message(s), (words)))
#define INVALID(call, words) FAILS(call, DIKIN_ERROR_INVALID, words)
#define D(...) ((const double[]){__VA_ARGS__})
#define I(...) ((const int32_t[]){__VA_ARGS__})

static int near(double found, double right) { return fabs(found - right) <= 1e-7 * (1 + fabs(right)); }

static int32_t status_of(DikinSolver *s) {
    int32_t status;
    OK(dikin_solve(s, &status));
    return status;
}

static double optimum(DikinSolver *s) {
    double objective;
    assert(status_of(s) == DIKIN_STATUS_OPTIMAL);
    OK(dikin_get_objective(s, &objective));
    return objective;
}

static uint64_t work_of(DikinSolver *s) {
    uint64_t iterations, pivots;
    double seconds;
    OK(dikin_get_statistics(s, &iterations, &pivots, &seconds));
    return iterations + pivots;
}

static void read_bakery(DikinSolver *s) { OK(dikin_read_model(s, "bakery.mps")); }

static void the_numbers_are_stable(DikinSolver *s) {
    const int32_t errors[] = {DIKIN_OK, DIKIN_ERROR_NULL, DIKIN_ERROR_INVALID, DIKIN_ERROR_IO, DIKIN_ERROR_FORMAT,
                              DIKIN_ERROR_DEVICE, DIKIN_ERROR_UNAVAILABLE, DIKIN_ERROR_BUSY, DIKIN_ERROR_INTERNAL,
                              DIKIN_ERROR_MEMORY};
    const char *statuses[] = {"unknown", "optimal", "infeasible", "unbounded", "infeasible_or_unbounded", "time_limit",
                              "iteration_limit", "memory_limit", "interrupted", "stalled", "unknown"};
    for (int32_t k = 0; k < 10; k++) assert(errors[k] == k);
    for (int32_t k = 0; k < 11; k++) assert(!strcmp(dikin_status_name(k), statuses[k]));
    assert(DIKIN_BASIS_LOWER == 0 && DIKIN_BASIS_BASIC == 1 && DIKIN_BASIS_UPPER == 2 && DIKIN_BASIS_ZERO == 3);
    assert(DIKIN_LOG_INFO == 0 && DIKIN_LOG_NOTICE == 1 && DIKIN_LOG_ITERATION == 2);
    assert(DIKIN_MINIMIZE == 1 && DIKIN_MAXIMIZE == -1);
    assert(!strcmp(dikin_version(), VERSION) && !strcmp(dikin_error_message(s), ""));
}

static void an_optimum_has_all_its_parts(DikinSolver *s) {
    double x[3], y[4], low[4], high[4], primal, dual, gap;
    int32_t columns[3], rows[4];
    const char *names[4];
    read_bakery(s);
    OK(dikin_set_option(s, "ranging", "on"));
    assert(near(optimum(s), 332));
    assert(!dikin_get_values(s, 3, x) && near(x[0], 60) && near(x[1], 160) && near(x[2], 80));
    assert(!dikin_get_reduced_costs(s, 3, x) && near(x[0], 0));
    assert(!dikin_get_activities(s, 4, y) && near(y[2], 500));
    assert(!dikin_get_duals(s, 4, y) && near(y[0], 2) && near(y[2], 1.0 / 3));
    assert(!dikin_get_residuals(s, &primal, &dual, &gap) && primal + dual + gap < 1e-8);
    assert(!dikin_get_cost_ranges(s, 3, low, high) && near(low[0], 1.5) && near(high[0], 3));
    assert(!dikin_get_rhs_ranges(s, 4, low, high) && near(low[0], 55) && near(high[0], 80));
    assert(!dikin_get_row_names(s, 4, names) && !strcmp(names[1], "butter_kg"));
    OK(dikin_get_basis(s, 3, columns, 4, rows));
    assert(columns[1] == DIKIN_BASIS_BASIC && rows[0] == DIKIN_BASIS_UPPER && rows[3] == DIKIN_BASIS_BASIC);
    FAILS(dikin_get_farkas(s, 4, y), DIKIN_ERROR_UNAVAILABLE, "optimal");

    assert(work_of(s) > 0);
    OK(dikin_write_basis(s, "plan.highs"));
    OK(dikin_write_solution(s, "plan.json.gz"));
    OK(dikin_write_model(s, "copy.lp"));
    const char *files[] = {NULL, "plan.highs", "plan.json.gz"};
    for (int k = 0; k < 3; k++) {
        OK(dikin_read_model(s, "copy.lp"));
        OK(files[k] ? dikin_set_option(s, "basis", files[k]) : dikin_set_basis(s, 3, columns, 4, rows));
        OK(dikin_set_option(s, "method", "barrier"));
        assert(near(optimum(s), 332) && work_of(s) == 0);
    }
}

static void each_change_reaches_the_answer(DikinSolver *s) {
    double x[2], objective;
    int32_t columns, rows;
    const char *names[2];
    OK(dikin_add_columns(s, 2, D(1, 3), D(0, 0), D(4, 5), I(0, 0, 0), NULL, NULL, NULL));
    OK(dikin_set_sense(s, DIKIN_MAXIMIZE));
    assert(near(optimum(s), 19));
    OK(dikin_add_rows(s, 1, D(-INFINITY), D(12), I(0, 2), I(1, 0), D(2, 1), (const char *[]){"cap"}));
    FAILS(dikin_get_objective(s, &objective), DIKIN_ERROR_UNAVAILABLE, "changed");
    assert(near(optimum(s), 17));
    assert(!dikin_set_costs(s, 1, I(0), D(2)) && near(optimum(s), 20));
    assert(!dikin_set_row_bounds(s, 1, I(0), D(-1e30), D(10)) && near(optimum(s), 17));
    assert(!dikin_set_column_bounds(s, 1, I(0), D(0), D(6)) && near(optimum(s), 18));
    assert(!dikin_set_coefficients(s, 1, I(0), I(1), D(4)) && near(optimum(s), 15));
    assert(!dikin_set_constant(s, 100) && near(optimum(s), 115));
    assert(!dikin_get_column_names(s, 2, names) && !strcmp(names[0], "x0"));
    assert(!dikin_delete_columns(s, 1, I(0)) && near(optimum(s), 107.5));
    assert(!dikin_get_column_names(s, 1, names) && !strcmp(names[0], "x1"));
    assert(!dikin_delete_rows(s, 1, I(0)) && near(optimum(s), 115));
    assert(!dikin_get_size(s, &columns, &rows) && columns == 1 && rows == 0);

    OK(dikin_set_column_bounds(s, 1, I(0), D(0), D(INFINITY)));
    assert(status_of(s) == DIKIN_STATUS_UNBOUNDED && !dikin_get_ray(s, 1, x) && x[0] > 0);
    OK(dikin_add_rows(s, 2, D(3, -INFINITY), D(INFINITY, 2), I(0, 1, 2), I(0, 0), D(1, 1), NULL));
    assert(status_of(s) == DIKIN_STATUS_INFEASIBLE && !dikin_get_farkas(s, 2, x) && x[0] > 0 && x[1] < 0);
    FAILS(dikin_get_values(s, 1, x), DIKIN_ERROR_UNAVAILABLE, "infeasible");
}

static void integer_columns_are_refused_unless_relaxed(DikinSolver *s) {
    int32_t status, relaxed;
    FILE *file = fopen("crates.lp", "w");
    assert(fputs("Maximize\n 3 x\nSubject To\n 4 x <= 10\nGenerals\n x\nEnd\n", file) >= 0 && !fclose(file));
    OK(dikin_read_model(s, "crates.lp"));
    INVALID(dikin_solve(s, &status), "1 integer column");
    OK(dikin_set_option(s, "relax", "on"));
    assert(near(optimum(s), 7.5) && !dikin_get_relaxed(s, &relaxed) && relaxed == 1);
    read_bakery(s);
    assert(near(optimum(s), 332) && !dikin_get_relaxed(s, &relaxed) && relaxed == 0);
}

static int32_t add_column(DikinSolver *s, const int32_t *starts, const int32_t *rows, const double *values) {
    return dikin_add_columns(s, 1, D(9), D(0), D(1), starts, rows, values, NULL);
}

static void wrong_arguments_give_codes_and_change_nothing(DikinSolver *s) {
    double x[4];
    int32_t statuses[4];
    read_bakery(s);
    FAILS(dikin_get_values(s, 3, x), DIKIN_ERROR_UNAVAILABLE, "not been solved");
    assert(near(optimum(s), 332));
    assert(dikin_solve(NULL, statuses) == DIKIN_ERROR_NULL && dikin_interrupt(NULL) == DIKIN_ERROR_NULL);
    assert(dikin_destroy(NULL) == DIKIN_OK && strstr(dikin_error_message(NULL), "NULL"));
    FAILS(dikin_solve(s, NULL), DIKIN_ERROR_NULL, "`status`");
    FAILS(dikin_get_values(s, 3, NULL), DIKIN_ERROR_NULL, "`values`");
    FAILS(dikin_get_basis(s, 3, statuses, 4, NULL), DIKIN_ERROR_NULL, "`rows`");
    FAILS(dikin_read_model(s, NULL), DIKIN_ERROR_NULL, "`path`");
    FAILS(dikin_set_option(s, "method", NULL), DIKIN_ERROR_NULL, "`value`");
    FAILS(add_column(s, I(0, 1), NULL, D(1)), DIKIN_ERROR_NULL, "`indices`");
    FAILS(dikin_add_rows(s, 1, D(0), D(1), I(0, 0), NULL, NULL, (const char *[]){NULL}), DIKIN_ERROR_NULL, "`names`");
    FAILS(dikin_read_model(s, "absent.mps"), DIKIN_ERROR_IO, "absent.mps");
    FAILS(dikin_set_option(s, "basis", "bakery.mps"), DIKIN_ERROR_FORMAT, "bakery.mps, line 4");
    FAILS(dikin_get_cost_ranges(s, 3, x, x), DIKIN_ERROR_UNAVAILABLE, "ranging");
    INVALID(dikin_get_values(s, 2, x), "3 entries");
    INVALID(add_column(s, I(1, 2), I(0, 1), D(1, 1)), "begin with 0");
    INVALID(add_column(s, I(0, -1), I(0), D(1)), "negative");
    INVALID(add_column(s, I(0, 1), I(4), D(1)), "below 4");
    INVALID(add_column(s, I(0, 2), I(1, 1), D(1, 1)), "twice");
    INVALID(add_column(s, I(0, 1), I(0), D(NAN)), "NaN");
    INVALID(dikin_load(s, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL), "sense");
    INVALID(dikin_delete_rows(s, -1, I(0)), "`count`");
    INVALID(dikin_delete_rows(s, 1, I(4)), "no row 4");
    INVALID(dikin_set_column_bounds(s, 1, I(0), D(NAN), D(1)), "NaN");
    INVALID(dikin_set_basis(s, 3, I(0, 1, 7), 4, I(1, 1, 1, 0)), "7");
    INVALID(dikin_set_start(s, 2, D(1, 1)), "3 columns");
    INVALID(dikin_set_option(s, "colour", "red"), "time_limit");
    INVALID(dikin_set_option(s, "method", "\xff"), "UTF-8");
    INVALID(dikin_set_number_option(s, "threads", 1.5), "threads");
    INVALID(dikin_write_solution(s, "plan.txt"), ".json");
    assert(!dikin_get_values(s, 3, x) && near(x[0], 60) && near(optimum(s), 332));
}

typedef struct {
    DikinSolver *solver;
    int lines[3];
    sem_t has_iterated;
} Log;

static void count_line(void *data, int32_t kind, const char *line) {
    Log *log = data;
    assert(!strchr(line, '\n') && (kind != DIKIN_LOG_NOTICE || strstr(line, "`theta` has no effect")));
    assert(dikin_set_constant(log->solver, 1) == DIKIN_ERROR_BUSY && dikin_destroy(log->solver) == DIKIN_ERROR_BUSY);
    if (log->lines[kind]++ == 0 && kind == DIKIN_LOG_ITERATION) sem_post(&log->has_iterated);
}

static void *interrupt_once_it_runs(void *data) {
    Log *log = data;
    sem_wait(&log->has_iterated);
    OK(dikin_interrupt(log->solver));
    return NULL;
}

static void a_solve_is_logged_and_can_be_interrupted(DikinSolver *s) {
    Log log = {.solver = s};
    pthread_t thread;
    double x[3];
    sem_init(&log.has_iterated, 0, 0);
    read_bakery(s);
    OK(dikin_set_log_callback(s, count_line, &log));
    // The steps are so short that only the interrupt ends the solve. The time limit turns a missed one into a failure.
    OK(dikin_set_option(s, "method", "affine"));
    OK(dikin_set_number_option(s, "theta", 1e-9));
    OK(dikin_set_number_option(s, "iteration-limit", 1e15));
    OK(dikin_set_number_option(s, "time_limit", 120));
    OK(dikin_set_start(s, 3, D(50, 10, 0.5)));
    assert(!pthread_create(&thread, NULL, interrupt_once_it_runs, &log));
    assert(status_of(s) == DIKIN_STATUS_INTERRUPTED && !pthread_join(thread, NULL));
    assert(!dikin_get_values(s, 3, x) && log.lines[DIKIN_LOG_INFO] > 0 && log.lines[DIKIN_LOG_NOTICE] == 0);

    read_bakery(s);
    OK(dikin_set_option(s, "method", "primal-dual"));
    assert(near(optimum(s), 332) && log.lines[DIKIN_LOG_NOTICE] == 1);
    OK(dikin_set_log_callback(s, NULL, NULL));
    OK(dikin_interrupt(s));
    assert(status_of(s) == DIKIN_STATUS_INTERRUPTED && near(optimum(s), 332) && log.lines[DIKIN_LOG_NOTICE] == 1);
    sem_destroy(&log.has_iterated);
}

static void an_interrupt_outlasts_a_solve_that_has_nothing_to_do(DikinSolver *s) {
    read_bakery(s);
    assert(near(optimum(s), 332));
    OK(dikin_interrupt(s));
    int32_t unchanged = status_of(s);
    OK(dikin_set_sense(s, DIKIN_MINIMIZE));
    int32_t changed = status_of(s);
    assert((unchanged == DIKIN_STATUS_INTERRUPTED) + (changed == DIKIN_STATUS_INTERRUPTED) == 1);
    assert(near(optimum(s), 80));
}

int main(void) {
    void (*tests[])(DikinSolver *) = {the_numbers_are_stable, an_optimum_has_all_its_parts,
                                      each_change_reaches_the_answer, wrong_arguments_give_codes_and_change_nothing,
                                      integer_columns_are_refused_unless_relaxed,
                                      a_solve_is_logged_and_can_be_interrupted,
                                      an_interrupt_outlasts_a_solve_that_has_nothing_to_do};
    for (size_t k = 0; k < sizeof tests / sizeof *tests; k++) {
        DikinSolver *s = dikin_create();
        // A long solve would otherwise load a GPU's driver, whose own memory errors valgrind would report.
        OK(dikin_set_option(s, "device", "cpu"));
        tests[k](s);
        OK(dikin_destroy(s));
    }
    puts("passed");
    return 0;
}
