// Plans a workshop's chairs and desks, then adds stools as a product and plans again.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <dikin.h>

static void check(DikinSolver *solver, int32_t code) {
    if (code != DIKIN_OK) {
        fprintf(stderr, "error %d: %s\n", (int)code, dikin_error_message(solver));
        dikin_destroy(solver);
        exit(EXIT_FAILURE);
    }
}

static void solve_and_print(DikinSolver *solver) {
    int32_t status, columns, rows;
    check(solver, dikin_solve(solver, &status));
    printf("%s\n", dikin_status_name(status));
    if (status != DIKIN_STATUS_OPTIMAL) return;

    const char *names[3];
    double profit, values[3], duals[2];
    check(solver, dikin_get_size(solver, &columns, &rows));
    check(solver, dikin_get_column_names(solver, columns, names));
    check(solver, dikin_get_objective(solver, &profit));
    check(solver, dikin_get_values(solver, columns, values));
    check(solver, dikin_get_duals(solver, rows, duals));
    for (int32_t j = 0; j < columns; j++) printf("  %s: %g\n", names[j], values[j]);
    printf("  profit %g; an hour is worth %g, and a board %g\n", profit, duals[0], duals[1]);
}

int main(void) {
    DikinSolver *solver = dikin_create();
    check(solver, dikin_set_option(solver, "time_limit", "60"));

    // maximise   6 chairs + 8 desks
    // labour:    1 chairs + 2 desks <= 12
    // wood:      2 chairs + 2 desks <= 16
    const char *products[] = {"chairs", "desks"}, *stocks[] = {"labour", "wood"};
    const double profits[] = {6, 8}, least[] = {0, 0}, most[] = {INFINITY, INFINITY};
    const double row_lower[] = {-INFINITY, -INFINITY}, row_upper[] = {12, 16};
    const int32_t starts[] = {0, 2, 4}, rows[] = {0, 1, 0, 1};
    const double usage[] = {1, 2, 2, 2};
    check(solver, dikin_load(solver, DIKIN_MAXIMIZE, 2, 2, profits, least, most, row_lower, row_upper,
                             starts, rows, usage, products, stocks));
    solve_and_print(solver);

    // A stool takes an hour and a board, which are worth 4 together, and it earns 5. At most 2 can be sold.
    const char *name = "stools";
    const double profit = 5, lower = 0, upper = 2, stool_usage[] = {1, 1};
    const int32_t stool_starts[] = {0, 2}, stool_rows[] = {0, 1};
    check(solver, dikin_add_columns(solver, 1, &profit, &lower, &upper, stool_starts, stool_rows, stool_usage, &name));
    solve_and_print(solver);

    dikin_destroy(solver);
    return EXIT_SUCCESS;
}
