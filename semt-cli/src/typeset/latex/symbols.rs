//! What Unicode's mathematical characters are called in LaTeX.
//!
//! In the tables each entry is a character and then its formula, and spaces part the entries. What
//! only a package has is imitated, unless the document has loaded that package.

/// The part that a character has in a formula, which decides the spaces around it.
#[derive(Clone, Copy)]
pub enum Class {
    Ordinary,
    Operator,
    Relation,
    Opening,
    Closing,
    Punctuation,
}

/// A character that belongs to the one before it.
pub enum Script {
    Below(&'static str),
    Above(&'static str),
    Accent(&'static str),
}

const GREEK: &str = r"
    α\alpha β\beta γ\gamma δ\delta ε\varepsilon ζ\zeta η\eta θ\theta ι\iota κ\kappa λ\lambda μ\mu
    ν\nu ξ\xi π\pi ρ\rho ς\varsigma σ\sigma τ\tau υ\upsilon φ\varphi χ\chi ψ\psi ω\omega
    ϵ\epsilon ϕ\phi ϑ\vartheta ϖ\varpi ϱ\varrho µ\mu
    Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega";

const ORDINARY: &str = r"
    ℓ\ell ∅\emptyset ⊥\bot ⊤\top ¬\neg ∀\forall ∃\exists ∄\not\exists ∞\infty ∂\partial ∇\nabla
    ℘\wp ℵ\aleph ℏ\hbar ∑\Sigma ∏\Pi ⋃\bigcup ⋂\bigcap ⋀\bigwedge ⋁\bigvee ⨆\bigsqcup √\surd
    …\ldots ⋯\cdots ⋮\vdots ♯\sharp ♭\flat ♮\natural †\dagger ‡\ddagger ‖\| °{}^\circ §\mathsection
    ♠\spadesuit ♣\clubsuit ♡\heartsuit ♢\diamondsuit △\triangle ✓\semtsymbol{checkmark}{\surd}
    □\semtsymbol{square}{\semtbox} ◻\semtsymbol{square}{\semtbox} ☐\semtsymbol{square}{\semtbox}
    ■\rule{1.3ex}{1.3ex} ∎\rule{1.3ex}{1.3ex} ◇\diamondsuit ◊\diamondsuit
    –\mbox{--} —\mbox{---} ‘\mbox{`} ’\mbox{'} “\mbox{``} ”\mbox{''}
    !! ?? @@ $\mathdollar \\backslash";

const OPERATORS: &str = r"
    ++ -- −- ** // ×\times ÷\div ±\pm ∓\mp ·\cdot ⋅\cdot ∘\circ ◦\circ ○\bigcirc •\bullet ∙\bullet
    ●\bullet ∗\ast ⋆\star ★\star ⋄\diamond ∧\wedge ∨\vee ∩\cap ∪\cup ⊎\uplus ⊓\sqcap ⊔\sqcup
    ∖\setminus ⊕\oplus ⊖\ominus ⊗\otimes ⊘\oslash ⊙\odot ◁\triangleleft ▷\triangleright
    ◃\triangleleft ▹\triangleright ⊲\triangleleft ⊳\triangleright ⧺+\mkern-8mu+";

const RELATIONS: &str = r"
    == << >> :: || ∶: ∷:: ≔:= ⩴::= ≠\neq ≤\leq ≥\geq ⩽\leq ⩾\geq ≪\ll ≫\gg ≡\equiv ≢\not\equiv
    ∼\sim ≃\simeq ≈\approx ≅\cong ≐\doteq ≺\prec ≻\succ ⪯\preceq ⪰\succeq ≼\preceq ≽\succeq
    ≜\stackrel{\triangle}{=} ≝\stackrel{\mathrm{def}}{=} ∝\propto ⋈\bowtie ∣\mid ∥\parallel
    ∈\in ∉\notin ∋\ni ⊂\subset ⊃\supset ⊆\subseteq ⊇\supseteq ⊈\not\subseteq ⊑\sqsubseteq
    ⊒\sqsupseteq ⊢\vdash ⊣\dashv ⊬\not\vdash ⊨\models ⊧\models ⊩\semtsymbol{Vdash}{\|\mkern-5mu-}
    →\rightarrow ←\leftarrow ↔\leftrightarrow ↑\uparrow ↓\downarrow ↕\updownarrow ↛\not\rightarrow
    ⇒\Rightarrow ⇐\Leftarrow ⇔\Leftrightarrow ⇑\Uparrow ⇓\Downarrow ↦\mapsto ⟼\longmapsto
    ⟶\longrightarrow ⟵\longleftarrow ⟷\longleftrightarrow ⟹\Longrightarrow ⟸\Longleftarrow
    ⟺\Longleftrightarrow ↪\hookrightarrow ↩\hookleftarrow ⇀\rightharpoonup ↼\leftharpoonup
    ⇌\rightleftharpoons ↗\nearrow ↘\searrow ↙\swarrow ↖\nwarrow
    ↠\semtsymbol{twoheadrightarrow}{\rightarrow\mkern-14mu\rightarrow}
    ⇝\semtsymbol{rightsquigarrow}{\sim\mkern-4mu\rightarrow}
    ↝\semtsymbol{rightsquigarrow}{\sim\mkern-4mu\rightarrow}
    ⊸\semtsymbol{multimap}{{-}\mkern-3mu{\circ}}";

const OPENING: &str = r"
    (( [[ {\{ ⟨\langle 〈\langle ‹\langle ⌊\lfloor ⌈\lceil ⟪\langle\mkern-4mu\langle
    «\langle\mkern-4mu\langle ⟦\semtsymbol{llbracket}{[\mkern-3mu[} ⦇(\mkern-4mu|
    ⌜\semtsymbol{ulcorner}{\lceil}";

const CLOSING: &str = r"
    )) ]] }\} ⟩\rangle 〉\rangle ›\rangle ⌋\rfloor ⌉\rceil ⟫\rangle\mkern-4mu\rangle
    »\rangle\mkern-4mu\rangle ⟧\semtsymbol{rrbracket}{]\mkern-3mu]} ⦈|\mkern-4mu)
    ⌝\semtsymbol{urcorner}{\rceil}";

const PUNCTUATION: &str = ",, ;; ..";

const TABLES: [(Class, &str); 7] = [
    (Class::Punctuation, PUNCTUATION),
    (Class::Opening, OPENING),
    (Class::Closing, CLOSING),
    (Class::Relation, RELATIONS),
    (Class::Operator, OPERATORS),
    (Class::Ordinary, GREEK),
    (Class::Ordinary, ORDINARY),
];

const SUBSCRIPTS: &str = r"
    ₀0 ₁1 ₂2 ₃3 ₄4 ₅5 ₆6 ₇7 ₈8 ₉9 ₊+ ₋- ₌= ₍( ₎) ₐa ₑe ₕh ᵢi ⱼj ₖk ₗl ₘm ₙn ₒo ₚp ᵣr ₛs ₜt ᵤu ᵥv ₓx
    ᵦ{\beta} ᵧ{\gamma} ᵨ{\rho} ᵩ{\varphi} ᵪ{\chi}";

const SUPERSCRIPTS: &str = r"
    '{\prime} ′{\prime} ″{\prime\prime} ‴{\prime\prime\prime}
    ⁰0 ¹1 ²2 ³3 ⁴4 ⁵5 ⁶6 ⁷7 ⁸8 ⁹9 ⁺+ ⁻- ⁼= ⁽( ⁾) ᵃa ᵇb ᶜc ᵈd ᵉe ᶠf ᵍg ʰh ⁱi ʲj ᵏk ˡl ᵐm ⁿn ᵒo ᵖp ʳr
    ˢs ᵗt ᵘu ᵛv ʷw ˣx ʸy ᶻz ᴬA ᴮB ᴰD ᴱE ᴳG ᴴH ᴵI ᴶJ ᴷK ᴸL ᴹM ᴺN ᴼO ᴾP ᴿR ᵀT ᵁU ⱽV ᵂW";

/// The marks that combine with the character before them.
const ACCENTS: &str = "\u{302}\\hat \u{303}\\tilde \u{304}\\bar \u{305}\\overline \u{307}\\dot \
    \u{308}\\ddot \u{332}\\underline \u{20d7}\\vec";

/// The Greek letters that TeX sets as Latin ones.
const LOOKALIKES: &str = "οo ΑA ΒB ΕE ΖZ ΗH ΙI ΚK ΜM ΝN ΟO ΡP ΤT ΧX";

/// Unicode has some of these in another block, so they cannot be counted from the first.
const CALLIGRAPHIC: &str = "𝒜ℬ𝒞𝒟ℰℱ𝒢ℋℐ𝒥𝒦ℒℳ𝒩𝒪𝒫𝒬ℛ𝒮𝒯𝒰𝒱𝒲𝒳𝒴𝒵";
const BLACKBOARD: &str = "𝔸𝔹ℂ𝔻𝔼𝔽𝔾ℍ𝕀𝕁𝕂𝕃𝕄ℕ𝕆ℙℚℝ𝕊𝕋𝕌𝕍𝕎𝕏𝕐ℤ";

fn look_up(table: &'static str, c: char) -> Option<&'static str> {
    table.split_ascii_whitespace().find_map(|entry| entry.strip_prefix(c))
}

fn entry(c: char) -> Option<(Class, &'static str)> {
    TABLES.iter().find_map(|&(class, table)| Some((class, look_up(table, c)?)))
}

impl Class {
    /// A script has none, and so leaves `→₁` a relation.
    pub fn of(c: char) -> Option<Self> {
        script(c).is_none().then(|| entry(c).map_or(Self::Ordinary, |(class, _)| class))
    }
}

/// The formula that shows this character.
pub fn math(c: char) -> Option<String> {
    let capital = |alphabet: &str| Some(alphabet.chars().zip('A'..).find(|it| it.0 == c)?.1);
    match c {
        _ if let Some(letter) = capital(CALLIGRAPHIC) => Some(format!("\\mathcal{{{letter}}}")),
        _ if let Some(letter) = capital(BLACKBOARD) => {
            Some(format!("\\semtblackboard{{{letter}}}"))
        }
        _ => entry(c).map(|(_, formula)| formula.to_owned()),
    }
}

pub fn script(c: char) -> Option<Script> {
    let below = look_up(SUBSCRIPTS, c).map(Script::Below);
    let above = || look_up(SUPERSCRIPTS, c).map(Script::Above);
    below.or_else(above).or_else(|| look_up(ACCENTS, c).map(Script::Accent))
}

pub fn lookalike(c: char) -> Option<&'static str> {
    look_up(LOOKALIKES, c)
}

/// Every character that has a formula or is a script.
#[cfg(test)]
pub fn all() -> impl Iterator<Item = char> {
    let tables = TABLES.map(|it| it.1).into_iter().chain([SUBSCRIPTS, SUPERSCRIPTS, ACCENTS]);
    let entries = tables.flat_map(str::split_ascii_whitespace);
    let alphabets = CALLIGRAPHIC.chars().chain(BLACKBOARD.chars());
    entries.filter_map(|entry| entry.chars().next()).chain(alphabets)
}
