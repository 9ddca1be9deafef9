// Inner products of a matrix with `vectors`. The kernel defines `term(index, source)`, which loads the two factors.

// Adds every `step`th term of a range to `first`. Four are loaded before any is used, so that their waits overlap.
fn sum_terms(begin: u32, end: u32, step: u32, source: vec4<u32>, first: Real) -> Real {
    var sum = first;
    var index = begin;
    for (; index + 3u * step < end; index += 4u * step) {
        let terms = array(
            term(index, source), term(index + step, source),
            term(index + 2u * step, source), term(index + 3u * step, source),
        );
        sum = add_term(terms[3], add_term(terms[2], add_term(terms[1], add_term(terms[0], sum))));
    }
    for (; index < end; index += step) { sum = add_term(term(index, source), sum); }
    return sum;
}

// A lane's share of the parts that an earlier dispatch has left in `vectors`.
fn sum_parts(share: Share) -> Real {
    var sum = Real();
    for (var part = share.line.x + share.lane; part < share.line.y; part += share.lanes) { sum = add(sum, vectors[part]); }
    return sum;
}

// Gives the leading lane the sum of a line's terms, or with ADD_PARTS of its parts. The whole workgroup must call it.
fn sum_line(batch: vec4<u32>, thread: u32, share: Share, source: vec4<u32>) -> Real {
    var sum = Real();
    if (batch.w & ADD_PARTS) != 0u {
        sum = sum_parts(share);
    } else {
        sum = sum_terms(share.line.x + share.lane, share.line.y, share.lanes, source, sum);
    }
    return sum_lanes(batch, thread, sum);
}
