//! Vectors with an entry for each class.

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn multiply(product: &mut [f64], factors: &[f64]) {
    product.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor);
}

/// The sum of products, in lanes that the compiler can give to vector instructions.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut lanes) = (a.as_chunks::<16>(), b.as_chunks::<16>(), [0.0; 16]);
    for (a, b) in a.iter().zip(b) {
        (0..16).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<16>();
    let mut lanes = [0.0; 16];
    chunks.iter().for_each(|chunk| (0..16).for_each(|lane| lanes[lane] += chunk[lane]));
    lanes.iter().chain(rest).sum()
}
