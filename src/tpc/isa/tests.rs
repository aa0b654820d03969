//! Instructions drawn from the tables: decoding and encoding are inverses on each device.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::form::{Choice, Form, Kind};
use super::{Device, Footprint, Instruction, Operand, Predicate, Reg, Slot};
use crate::source::Sources;

fn operand(choice: &Choice, random: &mut SmallRng) -> Option<Operand> {
    let most = choice.fields.first().map_or(0, |field| field.max());
    Some(match &choice.kind {
        Kind::File { names, .. } if !names.is_empty() && random.random_ratio(1, 8) => {
            names.choose(random)?.0.clone()
        }
        Kind::File { file, count, .. } => {
            let size = file.storage().1;
            Operand::Reg(Reg {
                file: *file,
                index: random.random_range(0..(count / size).max(1)) * size,
            })
        }
        Kind::OneOf(names) => names.choose(random)?.0.clone(),
        Kind::Imm { .. } | Kind::Word => {
            Operand::Imm((random.random::<u32>() >> random.random_range(1..32)).into())
        }
        Kind::Int | Kind::Label(_) => {
            Operand::Imm(random.random_range(0..=most.min(1 << 15)).into())
        }
        Kind::Mask => Operand::Mask(random.random_range(0..32)),
    })
}

fn instruction(form: &Form, random: &mut SmallRng) -> Option<Instruction> {
    let mut instruction = Instruction::new(form.slot, &form.mnemonic);
    instruction.data_type = *Vec::from_iter(form.types.iter()).choose(random)?;
    for choices in form.operands.iter() {
        instruction.operands.push(operand(choices.choose(random)?, random)?);
    }
    for switch in form.switches_for(instruction.data_type) {
        let def = &switch.def;
        let value = match &switch.rule {
            super::form::Rule::Among(values) => *values.choose(random)?,
            _ if random.random_ratio(2, 3) => continue,
            _ => random.random_range(0..=def.field.max()),
        };
        instruction = instruction.with(&match def.values {
            super::form::Values::Flag(_) => format!("{}={}", def.name, value.min(1)),
            _ => format!("{}={value}", def.name),
        });
    }
    let reg = if form.predicates.vector && random.random() { Reg::vp } else { Reg::sp }(
        random.random_range(0..16),
    );
    let is_predicated = (form.predicates.scalar || form.predicates.vector) && random.random();
    instruction.predicate = is_predicated.then(|| Predicate { reg, negated: random.random() });
    Some(instruction)
}

#[test]
fn decoding_undoes_encoding_for_every_form_alone_and_in_bundles() {
    for name in ["goya", "gaudi", "gaudib", "greco", "gaudi2"] {
        let device = Device::load(name, None, &mut Sources::default()).unwrap();
        let mut random = SmallRng::seed_from_u64(11);
        let round_trip = |footprint: &Footprint, what: &str| {
            let word = device.fill(footprint);
            let (bundle, _) =
                device.decode(&word).unwrap_or_else(|| panic!("{name}: {what} does not decode"));
            let again = bundle.iter().map(|it| {
                device.footprint(&device.parse(it.slot, &it.to_string()).unwrap()).unwrap()
            });
            let again = again.fold(Footprint::default(), |all, one| all.merge(one).unwrap());
            assert_eq!(device.fill(&again), word, "{name}: {what} becomes {bundle}");
        };
        let mut drawn = Vec::new();
        for form in
            Slot::ALL.iter().flat_map(|&slot| device.isa.slot(slot).by_opcode.values().flatten())
        {
            // Some draws break a rule of their form, such as two immediates that differ.
            let candidates = (0..200).filter_map(|_| instruction(form, &mut random));
            let encoded =
                candidates.filter_map(|it| Some((device.footprint(&it).ok()?, it.to_string())));
            let before = drawn.len();
            drawn.extend(encoded.take(8));
            assert!(drawn.len() > before, "{name}: no `{}` of {form:?} encodes", form.mnemonic);
        }
        drawn.iter().for_each(|(footprint, text)| round_trip(footprint, text));
        for _ in 0..3000 {
            let picks = drawn.choose_multiple(&mut random, 8);
            let add =
                |(all, texts): (Footprint, String), (one, text): &(Footprint, String)| match all
                    .merge(*one)
                {
                    Some(both) => (both, texts + "; " + text),
                    None => (all, texts),
                };
            let (bundle, texts) = picks.fold(Default::default(), add);
            round_trip(&bundle, &texts);
        }
    }
}
