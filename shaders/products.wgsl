// Inner products of the factor with `vectors`. The kernel defines `term(index, source)`, which loads the two factors.

alias FourTerms = array<Term, 4>;

fn four_terms(first: u32, step: u32, source: vec4<u32>) -> FourTerms {
    return FourTerms(
        term(first, source), term(first + step, source),
        term(first + 2u * step, source), term(first + 3u * step, source),
    );
}

fn add_four(terms: FourTerms, sum: Real) -> Real {
    return add_term(terms[3], add_term(terms[2], add_term(terms[1], add_term(terms[0], sum))));
}

// A lane's share of the parts that an earlier dispatch has left in `vectors`.
fn sum_parts(share: Share) -> Real {
    var sum = Real();
    for (var part = share.line.x + share.lane; part < share.line.y; part += share.lanes) { sum = add(sum, vectors[part]); }
    return sum;
}
