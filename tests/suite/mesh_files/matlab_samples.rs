//! The sample mesh in the layouts of MATLAB codes.

use super::samples::{POINTS, binary, zlib};

/// Makes the parts of a MAT-file.
#[derive(Clone, Copy)]
pub struct Mat {
    pub big: bool,
}

impl Mat {
    pub fn file(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let version = if self.big { "\x01\0MI" } else { "\0\x01IM" };
        [
            format!("{:124}{version}", "MATLAB 5.0 MAT-file").into_bytes(),
            variables.concat(),
        ]
        .concat()
    }

    pub fn element(self, kind: usize, content: &[u8]) -> Vec<u8> {
        let tag = match content.len() {
            size @ 1..=4 => vec![(size << 16 | kind) as f64],
            size => vec![kind as f64, size as f64],
        };
        let mut bytes = [&binary(self.big, "i", &tag), content].concat();
        if kind != 15 {
            bytes.resize(bytes.len().next_multiple_of(8), 0);
        }
        bytes
    }

    fn array(self, name: &str, class: f64, shape: [usize; 2], content: &[u8]) -> Vec<u8> {
        let flags = self.element(6, &binary(self.big, "i", &[class, 0.]));
        let shape = self.element(5, &binary(self.big, "i", &shape.map(|size| size as f64)));
        self.element(
            14,
            &[&flags, &shape, &self.element(1, name.as_bytes()), content].concat(),
        )
    }

    /// Stores bytes where they suffice, as MATLAB does.
    pub fn matrix(self, name: &str, rows: usize, values: &[f64]) -> Vec<u8> {
        let bytes: Vec<u8> = values.iter().map(|&value| value as u8).collect();
        let content = match bytes
            .iter()
            .map(|&byte| f64::from(byte))
            .eq(values.iter().copied())
        {
            true => self.element(2, &bytes),
            false => self.element(9, &binary(self.big, "d", values)),
        };
        self.array(name, 6., [rows, values.len() / rows], &content)
    }

    pub fn cell(self, name: &str, entries: &[Vec<u8>]) -> Vec<u8> {
        self.array(name, 1., [entries.len(), 1], &entries.concat())
    }

    pub fn structure(self, name: &str, fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
        let names: String = fields
            .iter()
            .map(|field| format!("{:\0<16}", field.0))
            .collect();
        let mut content = self.element(5, &binary(self.big, "i", &[16.]));
        content.extend(self.element(1, names.as_bytes()));
        content.extend(fields.iter().flat_map(|field| &field.1));
        self.array(name, 2., [1, 1], &content)
    }

    pub fn vertices(self, name: &str) -> Vec<u8> {
        self.matrix(name, 5, &[0., 1., 1., 0., 2., 0., 0., 1., 1., 0.5])
    }

    pub fn cells(self, name: &str) -> Vec<u8> {
        self.cell(
            name,
            &[
                self.matrix("", 1, &[1., 2., 3., 4.]),
                self.matrix("", 3, &[2., 5., 3.]),
            ],
        )
    }
}

pub fn matlab_files(mat: Mat) -> Vec<(&'static str, Vec<u8>)> {
    let compressed = |variable: Vec<u8>| mat.element(15, &zlib(&variable));
    let padded = |pad| {
        vec![
            mat.vertices("node"),
            mat.matrix("elem", 2, &[1., 2., 2., 5., 3., 3., 4., pad]),
        ]
    };
    let fields = [("coord", mat.vertices("")), ("connectivity", mat.cells(""))];
    let columns = mat.matrix("points", 3, POINTS.as_flattened());
    let other = mat.matrix("nx", 1, &[4.]);
    let files = [
        (
            "cell.mat",
            vec![mat.cells("Element"), other.clone(), mat.vertices("Node")],
        ),
        (
            "zlib.mat",
            [other, mat.vertices("vertices"), mat.cells("elements")]
                .map(compressed)
                .into(),
        ),
        (
            "struct.mat",
            vec![mat.structure("data", &[("region", mat.structure("", &fields))])],
        ),
        ("zero.mat", padded(0.)),
        ("nan.mat", padded(f64::NAN)),
        ("repeat.mat", padded(3.)),
        (
            "python.mat",
            vec![
                columns,
                mat.matrix("cells", 4, &[0., 1., 2., 3., 1., 4., 2., -1.]),
            ],
        ),
    ];
    files
        .map(|(name, variables)| (name, mat.file(&variables)))
        .into()
}
