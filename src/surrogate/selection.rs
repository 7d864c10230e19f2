//! Chooses the samples that a model is fitted to, where there are too many. It goes by where and
//! when they were taken and never by their values, which would bias the model.

/// Samples that follow each other often share their scenarios, so they are taken in runs this long.
const RUN: usize = 8;
/// The most samples among which far ones are looked for.
const CANDIDATES: usize = 3_000;

/// At most `most` of `count` positions, in rising order. The last ones confirm the answer, and are
/// kept. Half of the others spread over the space, and half over the course of the search.
pub fn choose(count: usize, most: usize, coordinates: impl Fn(usize) -> Vec<f64>) -> Vec<usize> {
    if count <= most {
        return (0..count).collect();
    }
    let runs = most / 2 / RUN;
    let mut chosen: Vec<usize> =
        (1..=runs).flat_map(|run| (0..RUN).map(move |at| count * run / runs - 1 - at)).collect();
    // A search looks furthest at its beginning.
    let early = count.min(CANDIDATES / 2);
    let stride = count.div_ceil(CANDIDATES / 2);
    let positions: Vec<usize> = (0..early).chain((early..count).step_by(stride)).collect();
    let places: Vec<Vec<f64>> = positions.iter().map(|&at| coordinates(at)).collect();
    let mut distances = vec![f64::INFINITY; places.len()];
    let approach = |distances: &mut [f64], to: &[f64]| {
        for (distance, place) in distances.iter_mut().zip(&places) {
            *distance = distance.min(place.iter().zip(to).map(|(a, b)| (a - b) * (a - b)).sum());
        }
    };
    chosen.iter().for_each(|&at| approach(&mut distances, &coordinates(at)));
    while chosen.len() < most {
        let furthest = (0..places.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        let Some(furthest) = furthest.filter(|&at| distances[at] > 0.0) else { break };
        chosen.push(positions[furthest]);
        approach(&mut distances, &places[furthest]);
    }
    chosen.sort_unstable();
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lone_far_samples_and_the_last_ones_are_kept() {
        let place =
            |at: usize| vec![if at % 100 == 7 && at < 1000 { at as f64 } else { at as f64 / 1e6 }];
        let chosen = choose(50_000, 64, place);
        assert_eq!(chosen.len(), 64);
        assert!(chosen.windows(2).all(|pair| pair[0] < pair[1]));
        assert!((7..1000).step_by(100).chain([49_998, 49_999]).all(|at| chosen.contains(&at)));
    }
}
