// The C API of Dikin, a solver for large sparse linear programs. docs/c.md is its manual.
//
// - A function that returns int32_t returns DIKIN_OK or an error code. After an error, dikin_error_message gives the
//   cause, and the solver is as it was before the call.
// - Indices count from 0. A bound that does not exist is INFINITY or -INFINITY, or any number of size 1e20 or more.
// - An array must have the stated length, and may be NULL if that is 0. Dikin keeps no pointer to your arrays or text.
// - Text is UTF-8, and ends with a zero byte.
// - Solvers are independent of each other. Each takes one call at a time, except for dikin_interrupt.

#ifndef DIKIN_H
#define DIKIN_H

// This file is generated from capi/src by cbindgen. Do not edit it.

#include <stdint.h>

// The call has succeeded.
#define DIKIN_OK 0

// A pointer is NULL that must not be.
#define DIKIN_ERROR_NULL 1

// A count, an index, a number, a name or an option is not valid.
#define DIKIN_ERROR_INVALID 2

// A file could not be read or written.
#define DIKIN_ERROR_IO 3

// A file is damaged, or does not hold what it should.
#define DIKIN_ERROR_FORMAT 4

// The device that was asked for cannot be used.
#define DIKIN_ERROR_DEVICE 5

// The model has not been solved since it last changed, or its answer does not have the part that was asked for.
#define DIKIN_ERROR_UNAVAILABLE 6

// The solver is in another call: on another thread, or the one that has called the log callback.
#define DIKIN_ERROR_BUSY 7

// Dikin has a bug. The solver refuses all further work, and can only be destroyed.
#define DIKIN_ERROR_INTERNAL 8

// A limit of the process leaves too little memory even to begin the solve.
#define DIKIN_ERROR_MEMORY 9

// The point is feasible and optimal within the tolerance.
#define DIKIN_STATUS_OPTIMAL 1

// No point is feasible.
#define DIKIN_STATUS_INFEASIBLE 2

// The point is feasible, and the objective improves without limit along the ray.
#define DIKIN_STATUS_UNBOUNDED 3

// The ray proves that there is no optimum, but feasibility is undecided.
#define DIKIN_STATUS_INFEASIBLE_OR_UNBOUNDED 4

// The time limit was reached.
#define DIKIN_STATUS_TIME_LIMIT 5

// The iteration limit was reached.
#define DIKIN_STATUS_ITERATION_LIMIT 6

// The factor would not fit in the memory allowed.
#define DIKIN_STATUS_MEMORY_LIMIT 7

// dikin_interrupt was called.
#define DIKIN_STATUS_INTERRUPTED 8

// The method could make no more progress.
#define DIKIN_STATUS_STALLED 9

// The least objective is sought.
#define DIKIN_MINIMIZE 1

// The greatest objective is sought.
#define DIKIN_MAXIMIZE -1

// The column's value or the row's activity is at its lower bound.
#define DIKIN_BASIS_LOWER 0

// The column or row is in the basis.
#define DIKIN_BASIS_BASIC 1

// The column's value or the row's activity is at its upper bound.
#define DIKIN_BASIS_UPPER 2

// The column or row is nonbasic and free, and so at zero.
#define DIKIN_BASIS_ZERO 3

// The line says what a stage has found or chosen.
#define DIKIN_LOG_INFO 0

// The line says something that you may not expect, such as that an option has no effect.
#define DIKIN_LOG_NOTICE 1

// The line is a row of the table of iterations.
#define DIKIN_LOG_ITERATION 2

// A model, its options, and the answer of its last solve.
typedef struct DikinSolver DikinSolver;

// Receives one line of the log, without a line end. `kind` is a DIKIN_LOG_ number, and `line` lasts only for the call.
typedef void (*DikinLogCallback)(void *data, int32_t kind, const char *line);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Solves the model as it now stands, and sets `status` to a DIKIN_STATUS_ number. A solve that ends without an optimum
// is no error. The answer can be read until the model is next changed.
int32_t dikin_solve(DikinSolver *solver, int32_t *status);

// Sets `relaxed` to 1 if the answer takes the model's integer columns as continuous, and otherwise to 0.
int32_t dikin_get_relaxed(DikinSolver *solver, int32_t *relaxed);

// The objective at the answer's point, in the model's sense and with its constant.
int32_t dikin_get_objective(DikinSolver *solver, double *objective);

// The relative primal residual, dual residual and gap of the answer's point, on the model as you gave it.
int32_t dikin_get_residuals(DikinSolver *solver, double *primal, double *dual, double *gap);

// The work of the last solve: its method's steps, all its simplex pivots, and its wall time.
int32_t dikin_get_statistics(DikinSolver *solver, uint64_t *iterations, uint64_t *pivots, double *seconds);

// Each column's value. Here and below, `count` must be the number of columns or of rows.
int32_t dikin_get_values(DikinSolver *solver, int32_t count, double *values);

// Each column's reduced cost: its cost minus the sum of its entries times their rows' duals.
int32_t dikin_get_reduced_costs(DikinSolver *solver, int32_t count, double *reduced_costs);

// Each row's activity: the sum of its entries times their columns' values.
int32_t dikin_get_activities(DikinSolver *solver, int32_t count, double *activities);

// Each row's dual: the objective's change per unit of the row's bound.
int32_t dikin_get_duals(DikinSolver *solver, int32_t count, double *duals);

// The proof that the model is infeasible: a multiplier for each row, positive on its lower bound and negative on its
// upper one. There is none if a lower bound is above its own upper bound.
int32_t dikin_get_farkas(DikinSolver *solver, int32_t count, double *farkas);

// The proof that the model has no optimum: for each column, its step in a direction in which the objective improves
// without limit.
int32_t dikin_get_ray(DikinSolver *solver, int32_t count, double *ray);

// The optimal basis, as a DIKIN_BASIS_ number for each column and each row.
int32_t dikin_get_basis(DikinSolver *solver, int32_t column_count, int32_t *columns, int32_t row_count, int32_t *rows);

// For each column, the least and the greatest cost at which the basis stays optimal. It needs the option "ranging".
int32_t dikin_get_cost_ranges(DikinSolver *solver, int32_t count, double *lower, double *upper);

// For each row, the least and the greatest right-hand side at which the basis stays optimal, in the same way.
int32_t dikin_get_rhs_ranges(DikinSolver *solver, int32_t count, double *lower, double *upper);

// Writes the answer. The path ends in .json, .csv, .sol or .highs, and .gz or .bz2 may follow.
int32_t dikin_write_solution(DikinSolver *solver, const char *path);

// Writes the optimal basis: in HiGHS's format if the path ends in .highs, and otherwise as an MPS basis file.
int32_t dikin_write_basis(DikinSolver *solver, const char *path);

// Adds `count` columns, compressed as for dikin_load: `starts` has `count + 1` entries, and `indices` are rows.
// `names` may be NULL.
int32_t dikin_add_columns(DikinSolver *solver,
                          int32_t count,
                          const double *costs,
                          const double *lower,
                          const double *upper,
                          const int32_t *starts,
                          const int32_t *indices,
                          const double *values,
                          const char *const *names);

// Adds `count` rows, compressed by rows: `starts` has `count + 1` entries, and `indices` are columns. `names` may be
// NULL.
int32_t dikin_add_rows(DikinSolver *solver,
                       int32_t count,
                       const double *lower,
                       const double *upper,
                       const int32_t *starts,
                       const int32_t *indices,
                       const double *values,
                       const char *const *names);

// Deletes `count` columns. The later ones move up.
int32_t dikin_delete_columns(DikinSolver *solver, int32_t count, const int32_t *columns);

// Deletes `count` rows. The later ones move up.
int32_t dikin_delete_rows(DikinSolver *solver, int32_t count, const int32_t *rows);

// Sets the cost of column `columns[k]` to `costs[k]`, for each k below `count`.
int32_t dikin_set_costs(DikinSolver *solver, int32_t count, const int32_t *columns, const double *costs);

// Sets the bounds of column `columns[k]` to `lower[k]` and `upper[k]`, for each k below `count`.
int32_t dikin_set_column_bounds(DikinSolver *solver,
                                int32_t count,
                                const int32_t *columns,
                                const double *lower,
                                const double *upper);

// Sets the bounds of row `rows[k]` to `lower[k]` and `upper[k]`, for each k below `count`.
int32_t dikin_set_row_bounds(DikinSolver *solver,
                             int32_t count,
                             const int32_t *rows,
                             const double *lower,
                             const double *upper);

// Sets the matrix's entry in row `rows[k]` and column `columns[k]` to `values[k]`, for each k below `count`. A zero
// deletes the entry.
int32_t dikin_set_coefficients(DikinSolver *solver,
                               int32_t count,
                               const int32_t *rows,
                               const int32_t *columns,
                               const double *values);

// Sets the sense to DIKIN_MINIMIZE or DIKIN_MAXIMIZE. The costs stay as they are.
int32_t dikin_set_sense(DikinSolver *solver, int32_t sense);

// Sets the objective's constant term.
int32_t dikin_set_constant(DikinSolver *solver, double constant);

// The name of a DIKIN_STATUS_ number, such as "optimal", or "unknown" for any other number. The text is never freed.
const char *dikin_status_name(int32_t status);

// The library's version, such as "0.1.0". The text is never freed.
const char *dikin_version(void);

// A new solver with an empty model and the default options, or NULL if it cannot be made.
DikinSolver *dikin_create(void);

// Frees a solver, which must not be used again. NULL is allowed. A solver that is in another call is not freed, and
// the result is DIKIN_ERROR_BUSY.
int32_t dikin_destroy(DikinSolver *solver);

// The cause of the solver's last error, or "" if it has had none. It is never NULL. The text lasts until another call
// on this solver fails, or the solver is destroyed.
const char *dikin_error_message(const DikinSolver *solver);

// Makes the running solve end soon, with its best point. The request stays pending until a solve ends with
// DIKIN_STATUS_INTERRUPTED: if none is running, or this one still proves its status, it stops the next that has work to
// do. This may be called from any thread, from the log callback and from a signal handler.
int32_t dikin_interrupt(DikinSolver *solver);

// Replaces the model with one given by compressed columns. The options stay.
//
// `starts` has `column_count + 1` entries, and begins with 0. Column j has `values[k]` in row `indices[k]`, for each k
// from `starts[j]` up to but not including `starts[j + 1]`, in any order. Either array of names may be NULL, and the
// names are then x0, x1, ... or r0, r1, ....
int32_t dikin_load(DikinSolver *solver,
                   int32_t sense,
                   int32_t column_count,
                   int32_t row_count,
                   const double *costs,
                   const double *column_lower,
                   const double *column_upper,
                   const double *row_lower,
                   const double *row_upper,
                   const int32_t *starts,
                   const int32_t *indices,
                   const double *values,
                   const char *const *column_names,
                   const char *const *row_names);

// Replaces the model with that of an MPS or LP file, which may be compressed with gzip or bzip2. The options stay.
// What the reader assumes goes to the log callback. A solve refuses integer columns, unless the option "relax" is on.
int32_t dikin_read_model(DikinSolver *solver, const char *path);

// Writes the model as it now stands. The path ends in .mps or .lp, and .gz or .bz2 may follow.
int32_t dikin_write_model(DikinSolver *solver, const char *path);

// The number of columns and of rows.
int32_t dikin_get_size(DikinSolver *solver, int32_t *column_count, int32_t *row_count);

// A pointer to each column's name. `count` must be the number of columns. The names last until rows or columns are
// added or deleted, the model is replaced, or the solver is destroyed.
int32_t dikin_get_column_names(DikinSolver *solver, int32_t count, const char **names);

// A pointer to each row's name, in the same way.
int32_t dikin_get_row_names(DikinSolver *solver, int32_t count, const char **names);

// Sets an option, with the value as the command line spells it: ("method", "simplex"), ("memory_limit", "4G").
// docs/options.md lists them. The value of "basis" or "start" is the path of a file, which is read at once.
// The value "none" unsets a limit, a checkpoint, an adapter or a start.
int32_t dikin_set_option(DikinSolver *solver, const char *name, const char *value);

// Sets an option that takes a number, such as "time_limit". Unlike text from printf, this does not depend on the locale.
int32_t dikin_set_number_option(DikinSolver *solver,
                                const char *name,
                                double value);

// Sets the basis that the next solve starts from, with a DIKIN_BASIS_ number for each column and each row. The solver
// repairs a basis that is singular, or has the wrong number of basic entries.
int32_t dikin_set_basis(DikinSolver *solver,
                        int32_t column_count,
                        const int32_t *columns,
                        int32_t row_count,
                        const int32_t *rows);

// Sets the point that the methods "affine" and "pdhg" start from, with a value for each column. It holds until rows or
// columns are added or deleted.
int32_t dikin_set_start(DikinSolver *solver, int32_t count, const double *values);

// Sends the log to `callback`, which is given `data`. NULL turns the log off, as it is at first.
//
// The callback may be called from the solver's own threads, but never from two at once, and only while a call on this
// solver is running. It must return normally: no exception and no longjmp may leave it.
int32_t dikin_set_log_callback(DikinSolver *solver, DikinLogCallback callback, void *data);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* DIKIN_H */
