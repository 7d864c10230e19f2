use super::*;

fn read(text: &str) -> Result<Distances> {
    read_distances(&Source::new("test.csv", text), Blanks::AreUnfilled, &mut ReadingLog::default())
}

/// The cost of every arc, row by row.
fn matrix(text: &str) -> Result<Vec<f64>> {
    Ok(match read(text)? {
        Distances::Explicit { matrix, .. } => matrix.values,
        Distances::Coordinates(cities) => {
            let size = cities.points.len();
            (0..size * size).map(|at| cities.distance(at / size, at % size)).collect()
        }
    })
}

#[track_caller]
fn assert_all_read_as(texts: &[&str], expected: &[f64]) {
    for text in texts {
        assert_eq!(
            matrix(text).unwrap_or_else(|error| panic!("{text}\n{error}")),
            expected,
            "{text}"
        );
    }
}

#[test]
fn a_matrix_reads_the_same_however_it_was_saved() {
    assert_all_read_as(
        &[
            "0,7,4.5\n8,0,14\n17,5,0\n",
            ",7,4.5\n8,,14\n17,5,\n",
            "-;7;4,5\n8;-;14\n17;5;-\n",
            "0 7  4.5\n8 0  14\n17 5 0",
            ",0,1,2\n0,0,7,4.5\n1,8,0,14\n2,17,5,0\n",
            "\"\",\"1\",\"2\",\"3\"\n\"1\",NA,7,4.5\n\"2\",8,NA,14\n\"3\",17,5,NA\n",
            "Costs\n,A,B,C\nA,,7,4.5\nB,8,,14\nC,17,5,\n",
            "A\tB\tC\nA\t0\t7\t4.5\nB\t8\t0\t14\nC\t17\t5\t0\n",
            "A,B,C\n0,7,4.5\n8,0,14\n17,5,0\n",
            "A,0,7,4.5\nB,8,0,14\nC,17,5,0\n",
        ],
        &[0.0, 7.0, 4.5, 8.0, 0.0, 14.0, 17.0, 5.0, 0.0],
    );
    for (text, cause) in [
        ("0,1,2\n3,0\n4,5,0\n", "this row"),
        (",A,B,C\nA,0,5,7\nB,5,0,9\nC,7,9,0\nTotal,12,14,16\n", "square"),
        ("name,a,b\nP,0,1\nQ,5,0\nR,7,9\n", "square"),
        ("A,0,5\nB,5,0\nC,7,9\n", "square"),
        ("0,9,2\n,0,3\n4,5,0\n", "missing"),
    ] {
        assert!(matrix(text).unwrap_err().to_string().contains(cause), "{text}");
    }
}

#[test]
fn columns_are_matched_by_label_and_remarks_passed_over() {
    assert_all_read_as(
        &[
            ",C,A,B\nA,4.5,0,7\nB,14,8,0\nC,0,17,5",
            "Costs, 2024\nfrom;c;a;b\nA;4,5;;7\nB;14;8;\nC;;17;5",
            ",c,a,b\nA,4.5,0,7\nB,14,8,0\nC,0,17,5",
            ",St..C,A.a,B\nA a,4.5,0,7\nB,14,8,0\nSt. C,0,17,5",
            "C A B\nA 4.5 0 7\nB 14 8 0\nC 0 17 5",
            "city,30,10,20\n10,4.5,0,7\n20,14,8,0\n30,0,17,5",
            "A,B,C,From\n0,7,4.5,A\n8,0,14,B\n17,5,0,C",
            "0,7,4.5,A\n8,0,14,B\n17,5,0,C",
            ",A,B,C,Why\nA,0,7,4.5,depot\nB,8,0,14,\nC,17,5,0,ferry; slow",
            "id,name,A,Notes,B,C\n1,A,0,2024,7,4.5\n2,B,8,,0,14\n3,C,17,,5,0",
            ",1,2,3,Remarks\n1,0,7,4.5,depot\n2,8,0,14\n3,17,5,0",
            "0,7,4.5,depot\n8,0,14\n17,5,0",
            "A,B,C,Remarks\n0,7,4.5,\n8,0,14,\n17,5,0,ferry",
            ";A;B;\"C\nNorth\"\nA;0;7;4,5\nB;8;0;14\n\"C\nNorth\";17;5;0",
            ",A,B,C,Why\nA,0,7,4.5,\nB,8,0,14,\nC,17,5,0,",
            "x,y,z\n0,7,4.5\n8,0,14\n17,5,0",
            ",Z,X,Y\nX,4.5,0,7\nY,14,8,0\nZ,0,17,5",
        ],
        &[0.0, 7.0, 4.5, 8.0, 0.0, 14.0, 17.0, 5.0, 0.0],
    );
}

#[test]
fn either_triangle_means_symmetric_costs() {
    assert_all_read_as(
        &[
            "0\n4,0\n7,2,0",
            "0;4;7\n;0;2\n;;0",
            "0 4 7\n0 2\n0",
            "A,0\nB,4,0\nC,7,2,0",
            ",A,B,C\nA\nB,4\nC,7,2",
            ",A,B,C\nA,NA,4,7\nB,NA,NA,2\nC,NA,NA,NA",
            "\tA\tB\tC\tRemarks\nA\t0\t\t\tdepot\nB\t4\t0\nC\t7\t2\t0",
            ",0,1,2\n0,0,,\n1,4,0,\n2,7,2,0",
            ",A,B\nB,4\nC,7,2",
            ",B,C\nA,4,7\nB,,2",
        ],
        &[0.0, 4.0, 7.0, 4.0, 0.0, 2.0, 7.0, 2.0, 0.0],
    );
}

#[test]
fn a_missing_arc_is_inf_or_on_request_a_blank() {
    const NONE: f64 = f64::INFINITY;
    let expected = [0.0, 4.0, NONE, 4.0, 0.0, 2.0, NONE, 2.0, 0.0];
    assert_all_read_as(
        &["Inf,4,Inf\n4,Inf,2\nInf,2,Inf", ",A,B,C\nA,0\nB,4,0\nC,∞,2,0"],
        &expected,
    );
    let with_blanks = |text: &str| {
        read_distances(&Source::new("t", text), Blanks::AreMissingArcs, &mut ReadingLog::default())
    };
    for text in ["0,4,\n4,0,2\n,2,0", ",A,B,C\nA,-,4,-\nB,4,-,2\nC,NA,2,-"] {
        let Distances::Explicit { matrix, .. } = with_blanks(text).unwrap() else { panic!() };
        assert_eq!(matrix.values, expected, "{text}");
        assert!(read(text).unwrap_err().to_string().contains("missing = \"blank\""));
    }
    assert!(with_blanks("0\n4,0\n7,2,0").unwrap_err().to_string().contains("ambiguous"));
}

#[test]
fn coordinates_give_straight_lines_or_great_circles() {
    assert_all_read_as(
        &[
            "x,y\n0,0\n4,0\n4,3",
            "Depots by x and y\ncity;Y (km);X (km);demand;due\nA;0;0;5;1\nB;0;4,0;6;1\nC;3;4;7;2",
            "\"x\",\"y\"\n\"A\",0,0\n\"B\",4,0\n\"C\",4,3",
            "id,x,y,Remarks\n1,0,0,depot\n2,4,0\n3,4,3",
            "name,x,y,z,why\nA,1,0,0,a\nB,1,4,0,\nC,1,4,3,",
        ],
        &[0.0, 4.0, 5.0, 4.0, 0.0, 3.0, 5.0, 3.0, 0.0],
    );
    // From the equator at the date line: two degrees along it, and a quarter of the way round.
    let costs = matrix("city,Longitude,Latitude\nA,179,0\nB,-179,0\nC,20,90").unwrap();
    let degree = 6_371.008_8 * std::f64::consts::PI / 180.0;
    for (arc, degrees) in [(1, 2.0), (2, 90.0), (5, 90.0)] {
        assert!((costs[arc] - degrees * degree).abs() < 1e-9, "{costs:?}");
    }
}

#[test]
fn what_could_be_misread_is_refused_at_its_line() {
    for (text, line, cause) in [
        ("4\n7,2\n3,6,5", 1, "triangle is ambiguous"),
        (",A,B,C\nA,0\nB,4,0", 1, "`C` has no row"),
        ("A,B,C\n0\n4,0", 1, "`C` has no row"),
        (",A,B,Toll\nA,0,4,9\nB,4,0,8", 1, "`Toll` has no row"),
        (",B,A,C\nA,1,0,2\nB,0,1,3\nD,3,2,0", 1, "different labels"),
        (",A,B,C\nA,0\nD,4,0\nC,7,2,0", 3, "`D` has no column"),
        ("x,4,7\n4,x,2\n7,2,x", 1, "ambiguous"),
        (",A,B,B\nA,0,1,2\nB,1,0,3", 1, "`B` labels two columns"),
        (",B,A\nA,1,0\nB,0,1\nA,2,0", 4, "`A` labels two rows"),
        (",A,B,C\nA,0,,7\nB,4,0,\nC,,2,0", 2, "from `A` to `B` is missing"),
        (",3,1,2\n1,7,0,4\n2,2,4,0\n3,0,7,2", 1, "ambiguous"),
        ("id,x,y\n1,0,0\n2,4,0\n3,4,3", 1, "headed like coordinates"),
        ("52.5,13.4\n48.9,2.4\n51.5,-0.1\n41.9,12.5", 1, "latitude and longitude"),
        ("W,X,Y,Remarks\n0,1,2,depot\n1,0,3\n2,3,0", 1, "headed like coordinates"),
        ("x,4,7,depot\n4,x,2\n7,2,x", 1, "ambiguous"),
        (",to_A,to_B,to_C\nB,4,0,2\nA,0,4,7\nC,7,2,0", 2, "another order"),
        (",X3,X2,X1\n1,7,4,0\n2,2,0,4\n3,0,2,7", 2, "another order"),
        (",A,B,All\nA,0,4,4\nB,4,0,4\nAll,4,4,8", 4, "a total"),
        ("Name,,1,2,3\nAsh,1,0,40,70\nBirch,2,40,0,20\nCove,3,70,20,0", 1, "number the cities"),
        ("Lat (rad),Lon (rad)\n0.9,0.2\n0.8,0.1\n0.7,0.3", 1, "radians"),
        ("x (km),y [m]\n1,2\n3,5\n7,1", 1, "different units"),
        ("from,to,km\nA,B,4\nB,C,2\nC,A,5", 1, "list of arcs"),
        ("x,y,lat,lon\n1,2,3,4\n5,6,7,8", 1, "and also latitude"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n5,6,7,8", 1, "could each be the latitude"),
        ("lat,lon\n10,20\n151.2,-33.9\n1,2", 3, "latitude cannot be 151.2"),
        ("lat,lon\n10,20\n33°52'S,151\n1,2", 3, "decimal degrees"),
        ("city,x,y\nA,1,2\nB,1,5,2\nC,3,4", 3, "4 cells"),
        ("city,x,y\nA,1,2\nB,,2\nC,3,4", 3, "missing"),
        ("v,w,x,y,z\n0,1,2,3,4\n1,0,2,3,4\n1,2,0,3,4\n1,2,3,0,4\n1,,3,4,0", 6, "missing"),
    ] {
        let error = read(text).expect_err(text).to_string();
        assert!(
            error.contains(cause) && error.contains(&format!("test.csv:{line}:")),
            "{text}\n{error}"
        );
    }
}

#[test]
fn the_log_says_what_was_passed_over_or_filled_in() {
    let log_of = |text: &str| {
        let mut log = ReadingLog::default();
        read_distances(&Source::new("data/c.csv", text), Blanks::AreUnfilled, &mut log).unwrap();
        log
    };
    assert_eq!(
        log_of(",A,B,Why\nA,0,,depot\nB,4,0").notes,
        [
            "c.csv: one triangle is filled, so each cost holds in both directions",
            "c.csv: the column `Why` is passed over",
            "c.csv: a tour numbers the 2 places from 1, in order: 1 is A and 2 is B",
        ]
    );
    assert!(
        log_of(",to A,to B\nB,1,99\nA,98,2").warnings[0].contains("the diagonal holds different")
    );
    assert!(log_of("id,x,y\n0,0,0\n1,0,3\n2,4,0").warnings[0].contains("read as a matrix"));
    assert!(log_of("1,2,3\n4,5,6\n7,8,9").warnings.is_empty());
    let notes = log_of("lat,lon,demand\n1,2,3\n4,5,6").notes.join("\n");
    assert!(notes.contains("radius 6371.0088 km") && notes.contains("passed over: `demand`"));
}
