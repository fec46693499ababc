//! Making spaces
//!
//! A space duplicates the communicator that it is given. Spaces that are made from another share
//! its ranks, its spectral blocks and its work memory.

use super::call::{collective, collective_of, collective_over, local};
use super::handle::{shen_basis, shen_space};
use super::pointer::{In, List, Out, Tagged, Text};
use super::registry::Handle;
use super::status::shen_status;
use super::value::{Coded, codes, flag, index, size, within};
use crate::error::{Result, ensure};
use crate::space::MAX_COMPONENTS;
use crate::{Basis, Block, Communicator, Exchange, MAX_AXES, Padding, Space, SpaceOptions};

/// How the messages of an exchange are sent.
pub type shen_exchange = i32;
/// All are started at once.
pub const SHEN_EXCHANGE_TOGETHER: shen_exchange = 0;
/// One pair after another, which can spare a crowded network.
pub const SHEN_EXCHANGE_PAIRWISE: shen_exchange = 101;

codes!(Exchange: SHEN_EXCHANGE_TOGETHER => Together, SHEN_EXCHANGE_PAIRWISE => Pairwise);

/// The choices in making a space. Zero or null is the default of each. All but the blocks and the
/// threads must be the same on every rank.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_space_options {
    /// `sizeof(shen_space_options)`.
    pub struct_size: i64,
    /// The names of the axes for forms and files, such as `"x,z,y"`. By default `x,y,z,x4,...`.
    pub names: Text,
    /// The axes in the order of a forward transform: a real axis, other Fourier axes, wall axes.
    pub order: List<i32>,
    /// The process grid. In physical space its first number splits the axis that is transformed
    /// last, and its second the axis before that one.
    pub grid: List<i32>,
    /// The length of `grid`: 1 for slabs, 2 for pencils.
    pub grid_rank: i32,
    /// The threads of each rank. MPI is called only from the caller's thread.
    pub threads: i32,
    /// Where this rank's own block of values starts along each axis. All ranks give one, or none.
    pub physical_start: List<i64>,
    /// The extents of that block, which may be 0.
    pub physical_count: List<i64>,
    /// Where this rank's own block of coefficients starts. All ranks give one, or none.
    pub spectral_start: List<i64>,
    /// The extents of that block.
    pub spectral_count: List<i64>,
    /// How messages are sent.
    pub exchange: shen_exchange,
    /// 1 times the ways of sending and the likely process grids, and takes the fastest. The blocks
    /// may then differ from run to run.
    pub tune: i32,
}

// SAFETY: the struct starts with its size, and holds only integers and raw pointers.
unsafe impl Tagged for shen_space_options {}

impl shen_space_options {
    fn decode(&self, rank: usize) -> Result<SpaceOptions> {
        let own = |side, start: &List<i64>, count: &List<i64>| {
            (!start.is_null() || !count.is_null())
                .then(|| block(side, rank, start, count))
                .transpose()
        };
        let grid_rank = usize::from(!self.grid.is_null())..=MAX_AXES;
        Ok(SpaceOptions {
            grid: self.grid.sizes("grid", within("grid_rank", self.grid_rank, grid_rank)?)?,
            order: self.order.indices("order", if self.order.is_null() { 0 } else { rank })?,
            names: self.names.names("names")?,
            physical_block: own("physical", &self.physical_start, &self.physical_count)?,
            spectral_block: own("spectral", &self.spectral_start, &self.spectral_count)?,
            threads: size("threads", self.threads)?,
            exchange: Exchange::decode("exchange", self.exchange)?,
            tune: flag("tune", self.tune)?,
        })
    }
}

/// The block in the arguments `<prefix>_start` and `<prefix>_count`.
pub(super) fn block(
    prefix: &str,
    rank: usize,
    start: &List<i64>,
    count: &List<i64>,
) -> Result<Block> {
    Ok(Block {
        start: start.indices(&format!("{prefix}_start"), rank)?,
        count: count.sizes(&format!("{prefix}_count"), rank)?,
    })
}

/// How a derived space guards an axis against aliasing.
pub type shen_padding_rule = i32;
/// The axis stays as it is.
pub const SHEN_PADDING_NONE: shen_padding_rule = 0;
/// It gets `value` points.
pub const SHEN_PADDING_POINTS: shen_padding_rule = 91;
/// It gets `floor(value * n)` points.
pub const SHEN_PADDING_FACTOR: shen_padding_rule = 92;
/// It gets the smallest fast grid on which a product of two functions has no aliasing.
pub const SHEN_PADDING_DEALIASED: shen_padding_rule = 93;
/// It keeps its grid, and retains the modes whose products have no aliasing on it.
pub const SHEN_PADDING_TWO_THIRDS: shen_padding_rule = 94;

codes! { Padding:
    SHEN_PADDING_NONE => None,
    SHEN_PADDING_POINTS => Points(0),
    SHEN_PADDING_FACTOR => Factor(0.0),
    SHEN_PADDING_DEALIASED => Dealiased,
    SHEN_PADDING_TWO_THIRDS => TwoThirds,
}

/// The padding of one axis.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_padding {
    /// The rule.
    pub rule: shen_padding_rule,
    /// The number that the rule needs, or else 0.
    pub value: f64,
}

impl shen_padding {
    fn decode(&self) -> Result<Padding> {
        let value = self.value;
        match Padding::decode("the rule of a padding", self.rule)? {
            Padding::Factor(_) => Ok(Padding::Factor(value)),
            Padding::Points(_) => {
                let is_count = value >= 0.0 && value.fract() == 0.0;
                ensure!(
                    is_count,
                    Argument,
                    "a padding has {value} points; expected a whole number"
                );
                Ok(Padding::Points(value as usize))
            }
            rule => {
                ensure!(
                    value == 0.0,
                    Argument,
                    "the padding {rule:?} has the value {value}; expected 0"
                );
                Ok(rule)
            }
        }
    }
}

fn read_bases(rank: i32, bases: List<Handle<shen_basis>>) -> Result<Vec<Basis>> {
    bases.objects("bases", within("the number of bases", rank, 1..=MAX_AXES)?)
}

fn create(
    comm: &Communicator,
    rank: i32,
    bases: List<Handle<shen_basis>>,
    options: In<shen_space_options>,
    created: Out<Handle<shen_space>>,
) -> Result<Result<()>> {
    let bases = read_bases(rank, bases)?;
    let options = options.or_default("options")?.decode(bases.len())?;
    Ok(created.slot("created")?.issue(Space::new(comm, &bases, &options)))
}

fn join(
    count: i32,
    spaces: List<Handle<shen_space>>,
    created: Out<Handle<shen_space>>,
    joined: fn(&[&Space]) -> Result<Space>,
) -> Result<Result<()>> {
    let spaces = spaces.objects("spaces", within("count", count, 1..=MAX_COMPONENTS)?)?;
    Ok(created.slot("created")?.issue(joined(&spaces.iter().collect::<Vec<_>>())))
}

/// Makes the product of `rank` bases, one for each axis, over the ranks of a communicator. `comm`
/// is its Fortran handle; `shen_space_create` takes an `MPI_Comm`. `options` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_create_fint(
    comm: i32,
    rank: i32,
    bases: List<Handle<shen_basis>>,
    options: In<shen_space_options>,
    created: Out<Handle<shen_space>>,
) -> shen_status {
    collective_over(comm, |comm| create(comm, rank, bases, options, created))
}

/// Makes a space on this process alone, which needs no MPI.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_create_serial(
    rank: i32,
    bases: List<Handle<shen_basis>>,
    options: In<shen_space_options>,
    created: Out<Handle<shen_space>>,
) -> shen_status {
    local(|| create(&Communicator::serial(), rank, bases, options, created)?)
}

/// Makes a scalar space with other bases, such as another wall basis. Along each axis the family,
/// the size and the interval must stay.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_create_derived(
    space: Handle<shen_space>,
    rank: i32,
    bases: List<Handle<shen_basis>>,
    created: Out<Handle<shen_space>>,
) -> shen_status {
    collective(space, |space| {
        Ok(created.slot("created")?.issue(space.derive(&read_bases(rank, bases)?)))
    })
}

/// The padding of each axis of `space`, from `count` that are given.
pub(super) fn paddings_of(
    space: &Space,
    count: i32,
    paddings: List<shen_padding>,
) -> Result<Vec<Padding>> {
    let count = within("the number of paddings", count, 1..=space.rank())?;
    let paddings = paddings.read("paddings", count)?.iter().map(shen_padding::decode);
    let copies = if count == 1 { space.rank() } else { 1 };
    Ok(paddings.collect::<Result<Vec<_>>>()?.repeat(copies))
}

/// Makes `space` with padded axes. There is a padding for each axis, or `count` is 1 and it serves
/// them all.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_create_padded(
    space: Handle<shen_space>,
    count: i32,
    paddings: List<shen_padding>,
    created: Out<Handle<shen_space>>,
) -> shen_status {
    collective(space, |space| {
        let paddings = paddings_of(space, count, paddings)?;
        Ok(created.slot("created")?.issue(space.padded(&paddings)))
    })
}

/// Makes the space of vectors with these scalar components, in the order x, y, z. They must come
/// from one space, and have the same grid.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_create_vector(
    count: i32,
    spaces: List<Handle<shen_space>>,
    created: Out<Handle<shen_space>>,
) -> shen_status {
    collective_of(|| spaces.first("spaces", count), |_| join(count, spaces, created, Space::vector))
}

/// Makes the space of several unknowns side by side, such as a velocity and a pressure. They must
/// come from one space, and have the same grid.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_create_mixed(
    count: i32,
    spaces: List<Handle<shen_space>>,
    created: Out<Handle<shen_space>>,
) -> shen_status {
    collective_of(|| spaces.first("spaces", count), |_| join(count, spaces, created, Space::mixed))
}

/// Makes the scalar space of one component.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_create_component(
    space: Handle<shen_space>,
    component: i32,
    created: Out<Handle<shen_space>>,
) -> shen_status {
    local(|| {
        let (space, component) = (space.get("space")?, index("component", component)?);
        created.slot("created")?.issue(space.component(component))
    })
}

/// Makes a new handle for the basis of one component of a space along one axis.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_create_axis(
    space: Handle<shen_space>,
    axis: i32,
    component: i32,
    created: Out<Handle<shen_basis>>,
) -> shen_status {
    local(|| {
        let space = space.get("space")?.component(index("component", component)?)?;
        let axis = index("axis", axis)?;
        space.check_axis(axis)?;
        created.slot("created")?.issue(Ok(space.basis(0, axis).clone()))
    })
}

/// Releases the handle. Collective, as the last user of a communicator frees it.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_destroy(space: Handle<shen_space>) -> shen_status {
    local(|| space.destroy())
}
