/*
 * Copyright (c) 2026 The ovs-express authors.
 *
 * Licensed under the Apache License, Version 2.0 (the "License");
 * you may not use this file except in compliance with the License.
 * You may obtain a copy of the License at:
 *
 *     http://www.apache.org/licenses/LICENSE-2.0
 *
 * Unless required by applicable law or agreed to in writing, software
 * distributed under the License is distributed on an "AS IS" BASIS,
 * WITHOUT WARRANTIES OR CONDITIONS OF ANY KIND, either express or implied.
 * See the License for the specific language governing permissions and
 * limitations under the License.
 */

#include <config.h>

#include "estimate/program.h"

#include <glpk.h>
#include <math.h>

#include "util.h"

struct row {
    enum est_relation relation;
    uint64_t counts[EST_N_UNITS];
};

struct est_program {
    glp_prob *lp;
    struct row *rows;
    size_t n_rows, allocated_rows;

    /* The last column's elements, from index 1. */
    int *indexes;
    double *values;
    size_t n, allocated;
};

struct est_program *
est_program_create(void)
{
    struct est_program *program = xzalloc(sizeof *program);

    glp_term_out(GLP_OFF);
    program->lp = glp_create_prob();
    return program;
}

void
est_program_destroy(struct est_program *program)
{
    glp_delete_prob(program->lp);
    free(program->rows);
    free(program->indexes);
    free(program->values);
    free(program);
}

int
est_program_add_row(struct est_program *program, enum est_relation relation,
                    const uint64_t counts[EST_N_UNITS])
{
    if (program->n_rows == program->allocated_rows) {
        program->rows = x2nrealloc(program->rows, &program->allocated_rows,
                                   sizeof *program->rows);
    }

    struct row *row = &program->rows[program->n_rows++];
    row->relation = relation;
    for (int u = 0; u < EST_N_UNITS; u++) {
        row->counts[u] = counts ? counts[u] : 0;
    }
    return glp_add_rows(program->lp, 1);
}

void
est_program_add_column(struct est_program *program, bool wanted)
{
    int column = glp_add_cols(program->lp, 1);

    glp_set_col_bnds(program->lp, column, GLP_LO, 0, 0);
    glp_set_obj_coef(program->lp, column, wanted);
    program->n = 0;
}

void
est_program_put(struct est_program *p, int row, int coefficient)
{
    if (row) {
        if (++p->n >= p->allocated) {
            p->allocated = 2 * p->n;
            p->indexes = xrealloc(p->indexes, p->allocated * sizeof(int));
            p->values = xrealloc(p->values, p->allocated * sizeof(double));
        }
        p->indexes[p->n] = row;
        p->values[p->n] = coefficient;
        glp_set_mat_col(p->lp, glp_get_num_cols(p->lp), (int) p->n,
                        p->indexes, p->values);
    }
}

/* Floating point finds a basis quickly, and rational arithmetic then proves
 * it, or goes on from there. */
static bool
optimize(glp_prob *lp, int direction, double *result)
{
    glp_smcp options;

    glp_init_smcp(&options);
    glp_set_obj_dir(lp, direction);
    if (glp_simplex(lp, &options)) {
        glp_std_basis(lp);
    }
    if (glp_exact(lp, &options) || glp_get_status(lp) != GLP_OPT) {
        return false;
    }
    *result = glp_get_obj_val(lp);
    return true;
}

/* Returns how far 'objective', which is a sum of doubles, may be off. */
static double
rounding_error(double objective)
{
    return objective / 1e14 + 0.000001;
}

static uint64_t
to_count(double x)
{
    return x <= 0 ? 0 : x >= 0x1p64 ? UINT64_MAX : (uint64_t) x;
}

bool
est_program_solve(const struct est_program *program, struct est_bounds *bounds)
{
    for (int u = 0; u < EST_N_UNITS; u++) {
        double low, high;

        for (size_t i = 0; i < program->n_rows; i++) {
            const struct row *row = &program->rows[i];
            double count = (double) row->counts[u];

            glp_set_row_bnds(program->lp, (int) i + 1,
                             (row->relation == EST_EQUAL ? GLP_FX
                              : row->relation == EST_AT_MOST
                                || u == EST_PACKETS ? GLP_UP : GLP_FR),
                             count, count);
        }
        glp_adv_basis(program->lp, 0);
        if (!optimize(program->lp, GLP_MIN, &low)
            || !optimize(program->lp, GLP_MAX, &high)) {
            return false;
        }

        bounds->low[u] = to_count(ceil(low - rounding_error(low)));
        bounds->high[u] = to_count(floor(high + rounding_error(high)));
    }
    return true;
}
