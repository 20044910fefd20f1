/* A whole set of kernels. body.h has the rules.
 *
 * The including file also defines NAME and SYMBOL, and its LANES divides DM_BLOCK.
 */
#include "body.h"
#include "candidate_body.h"
#include "model_body.h"
#include "row_body.h"
#include "scan_body.h"
#include "slope_body.h"

const dm_kernels SYMBOL = {
    .name = NAME,
    .any_covers = any_covers,
    .relate = relate,
    .find_covered = find_covered,
    .screen = screen,
    .covered_each = covered_each,
    .erase_each = erase_each,
    .nearest_each = nearest_each,
    .argmin = argmin,
    .successor = successor,
    .find_equal = find_equal,
    .repel = repel,
    .withdraw = withdraw,
    .most_above = most_above,
    .draw_words = draw_words,
    .copy = copy,
    .begin = begin,
    .step = step,
    .add = add,
    .fly = fly,
    .blend = blend,
    .rebound = rebound,
    .find_unchanged = find_unchanged,
    .matern = matern,
    .triangle = triangle,
    .measure = measure,
    .dot = dot,
    .predict = predict,
    .correct = correct,
    .descend = descend,
};
