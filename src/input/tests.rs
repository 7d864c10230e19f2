use super::text::decode;
use super::*;
use crate::diagnostics::{Error, Result, Source};
use crate::random::Rng;
use crate::testing::mangled;
use crate::tour::read::{Blanks, read_distances, tsplib};

fn vector(bytes: &[u8]) -> Result<Vec<f64>> {
    let numbers = read_vector(&decode("test.csv", bytes)?, &mut ReadingLog::default())?;
    Ok(numbers.into_iter().map(|number| number.value).collect())
}

/// How many rates are read from `text`, and the warnings.
fn rates_and_warnings(text: &str) -> (usize, Vec<String>) {
    let mut log = ReadingLog::default();
    let rates = read_vector(&Source::new("r.csv", text), &mut log).unwrap();
    (rates.len(), log.warnings)
}

#[test]
fn a_list_reads_the_same_however_it_was_saved() {
    let plain = "débit\n1.5\n2\n1.75\n";
    let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| {
        format!("{mark}{plain}").encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let encoded = [
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        b"d\xe9bit\r1.5\r2\r1.75".to_vec(),
    ];
    let texts = [
        "\u{feff}1.5\r\n2\r\n\r\n 1.75 \r\n,,\r\n",
        "1.5,2,1.75",
        "1.5 2 1.75\n",
        "1,5;2;1,75\n",
        "rate\n1,5\n2\n1,75\n",
        "Service rates, 2024\n\nstate;rate\n1;1,5\n2;2\n3;1,75\n",
        ",0\n0,1.5\n1,2\n2,1.75\n",
        "\"\",\"x\"\n\"1\",1.5\n\"2\",2\n\"3\",1.75\n",
        "slow\t1.5\nfast\t2\nmiddle\t1.75\n",
        "Service rate,state,cost\n1.5,1,7\n2,2,9\n1.75,3,8\n",
        "a,b,c\n1.5,2,1.75\n",
        "sep=;\n1,5;2;1,75\n",
        "state,rate,Remarks\n1,1.5,slow\n2,2,\n3,1.75,needs a motor; soon\n",
        "name,rate,why\nA,1.5,slow\nB,2,\nC,1.75,\n",
        "state;Notes;rate\n1;2024;1,5\n2;;2\n3;\"two\nlines\";1,75\n",
        "A,1.5,slow\nB,2,old\nC,1.75\n",
        "1.5,slow\n2,\"\n1.75,\"\n",
    ];
    for bytes in encoded.iter().map(Vec::as_slice).chain(texts.map(str::as_bytes)) {
        assert_eq!(vector(bytes).unwrap(), [1.5, 2.0, 1.75], "{}", String::from_utf8_lossy(bytes));
    }
}

#[test]
fn a_doubtful_list_is_refused_with_its_line() {
    for (text, cause) in [
        ("1,5\n2,5\n3,5\n", "ambiguous"),
        ("1.5\n1.6x\n2\n", "test.csv:2"),
        ("1.6x\n1.5\n2\n", "test.csv:1"),
        ("1.5\nNA\n2\n", "missing"),
        ("1.5,7\n2.5,8\n", "which column"),
        ("1.500;2.250\n", "thousands"),
        ("\n\n", "empty"),
        ("name,rate\nA,\nB,2.5\nC,4\n", "test.csv:2"),
        ("name,rate\nA,unknown\nB,2.5\nC,4\n", "test.csv:2"),
        ("name,rate,Notes\na,1.5,x\nb,,y\nc,3.5,\nd,4.5,\n", "test.csv:3"),
        ("name,rate,Why\na,tbd,x\nc,3.5,\nd,4.5,\n", "test.csv:2"),
        ("a,1.5/h,x\nb,2.5,y\nc,3.5,z\n", "test.csv:"),
        ("rate\nTBD\n2.5\n4\n", "test.csv:2"),
        ("rate\n1.5 per hour\n2.5\n4\n", "test.csv:2"),
        ("１.５\n2.5\n4\n", "test.csv:1"),
        ("A,1.5\nB,2.5\nTotal,4\n", "total"),
        ("state,rate\n1,\n2,\n", "missing"),
        ("state\n1\n2\n", "no rates"),
        ("1,fast\n2,slow\n", "test.csv:1"),
        ("state,cost,rate\n1,5,fast\n2,7,slow\n", "test.csv:"),
        ("7,1.5 per hour\n9,2 per hour\n", "test.csv:"),
        ("state,rate,Remarks\n1,1.5,slow\n2,,new\n3,2,old\n", "test.csv:3"),
        ("rate,cost\n1,10\n2,25\n3,45\n", "which column"),
    ] {
        let message = vector(text.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn a_remark_in_the_first_row_alone_does_not_make_it_a_title_unnoticed() {
    let (rates, warnings) = rates_and_warnings("A,1.5,slow\nB,2\nC,3");
    assert_eq!(rates, 2);
    assert!(warnings[0].starts_with("r.csv: line 1 is taken for a title"), "{warnings:?}");
}

#[test]
fn a_year_in_a_title_does_not_become_a_rate_unnoticed() {
    let (_, warnings) = rates_and_warnings("Costs, 2024\nA,1.5\nB,2");
    assert!(warnings[0].starts_with("r.csv: 2024 on line 1 is taken for a rate"), "{warnings:?}");
    assert_eq!(rates_and_warnings("A,2024\nB,1800"), (2, Vec::new()));
}

#[test]
fn a_row_of_means_does_not_become_a_rate_unnoticed() {
    let (_, warnings) = rates_and_warnings("name,rate\na,1.5\nb,2.5\nMean,2");
    assert!(warnings[0].starts_with("r.csv: the row `Mean` on line 4"), "{warnings:?}");
}

#[test]
fn an_edge_list_may_have_remarks() {
    let node = |name: &str| name.parse().map_err(|_| Error::input("no such node"));
    let read =
        |text: &str| read_edges(&Source::new("e.csv", text), &node, &mut ReadingLog::default());
    assert_eq!(
        read("from,to,weight,Notes\n1,2,3,bridge\n2,3,4,").unwrap(),
        read("from,to,weight\n1,2,3\n2,3,4").unwrap()
    );
}

#[test]
fn any_bytes_give_a_value_or_an_error() {
    let tsp = "NAME : t\nTYPE: TSP (a remark)\nDIMENSION : 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n\
        EDGE_WEIGHT_SECTION:\n1 2 3\n4 5 6\nDISPLAY_DATA_SECTION\n1 0 0\n2 0 1\n3 1 1\n4 1 0\nEOF\n";
    let samples = [
        ",A,B\nA,,7\nB,8,\n",
        "state;rate\n1;1,5\n2;2\n",
        "from,to,weight\n1,2,1\n2,3,0.5\n",
        "0\n1\n",
        "city,lat,lon,Notes\nA,1,2,\"a\nb\"\nB,3,4\n",
        ",A,B,Remarks\nB,4,,far\nC,7,2\n",
        tsp,
        "a = [1, { b = 'c' }]\n[d]\n",
    ];
    let tokens = [
        ",", ";", "\t", " ", "\n", "\"", "0", "1", "-", "é", "1e999", ",,", "\r", "NA", "\u{feff}",
        "sep=", "x",
    ];
    let node = |name: &str| name.parse().map_err(|_| Error::input("no such node"));
    let mut rng = Rng::new(3);
    let mut accepted = [0; 5];
    for round in 0..40_000 {
        let Ok(source) =
            decode("t", &mangled(&mut rng, samples[round % samples.len()].as_bytes(), &tokens))
        else {
            continue;
        };
        let errors = [
            read_vector(&source, &mut ReadingLog::default()).err(),
            read_distances(&source, Blanks::AreUnfilled, &mut ReadingLog::default()).err(),
            read_edges(&source, &node, &mut ReadingLog::default()).err(),
            tsplib::read(&source).err(),
            Node::document(&source).err(),
        ];
        for (error, accepted) in errors.into_iter().zip(&mut accepted) {
            *accepted += usize::from(error.is_none());
            assert!(
                error.is_none_or(|error| error.to_string().contains("--> t:")),
                "{}",
                source.text
            );
        }
    }
    assert!(accepted.iter().all(|&count| count > 20), "{accepted:?}");
}
