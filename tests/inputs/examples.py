"""Small inputs in each code's syntax."""

OPENQCD = """\
[Run name]
name  trial   # the [first] one

[Lattice parameters]
beta   3.4
c0     1.6667
kappa  0.137 0.1362 0.125
isw    1
csw    1.98

[Boundary conditions]
type   2
phi    0.1 0.2
phi'   0.3 -0.7
cG     1.0
cG'    1.0
cF     0.9
cF'    1.1
theta  0.5 0.0 -0.25

[HMC parameters]
actions  0 1 2 3
mu       0.001 0.1

[Rational 0]
degree  8

[Action 0]
action  ACG

[Action 1]
action  ACF_TM1_EO
im0     0

[Action 2]
action  ACF_RAT_SDET
im0     1
irat    0 0 4

[Action 3]
action  ACF_RAT
im0     1
irat    0 5 7

[Action 4]
action  ACF_RAT
im0     2
irat    0 0 7

[Deflation subspace generation]
kappa  0.1371
mu     0.005
"""

OPENQCD_LOG = """\
Program version openQCD-2.0
8x4x4x4 lattice, 8x4x4x4 local lattice

Lattice parameters:
beta = 3.4
c0 = 1.6667, c1 = -0.0833375
kappa[0] = 0.137000
kappa[1] = 0.136200
isw = 1, csw = 1.98

Open-SF boundary conditions
cG = 1.0
cF = 0.9
cG' = 1.0
cF' = 1.1
phi' = 0.3,-0.7,0.4
theta = 0.5,0.0,-0.25

HMC parameters:
actions = 0 1 2

Action 0:
ACG action

Action 1:
ACF_TM1 action
im0 = 0

Action 2:
ACF_RAT action
im0 = 1

Deflation subspace generation:
kappa = 0.137100
mu = 0.005

Trajectory no 1
dH = +1.0e-02, iac = 1
"""

OPENQCD_12 = """\
[Lattice parameters]
kappa_u  0.13
kappa_s  0.129
kappa_c  0.0
csw      1.5
cF       0.97

[Reweighting factor 0]
rwfact  RWTM2
im0     0

[Reweighting factor 1]
rwfact  RWRAT
im0     1
"""

FASTSUM = """\
[Dirac operator]
kappa  0.27
csw    2.0

[Boundary conditions]
type   3
theta  0 0 0

[Anisotropy parameters]
use_tts     0
nu          1.2
xi          4.0
cR          1.6
cT          0.9
us_gauge    0.7
us_fermion  1.0

[Smearing parameters]
n_smear  2
rho_t    0.0
rho_s    0.14
gauge    0
fermion  1
"""

OPENQXD = """\
[Boundary conditions]
type   periodic
cstar  3

[SU(3) action]
beta  3.24

[U(1) action]
type    compact
invqel  6.0

[Quark action]
nfl  2

[Flavour 0]
qhat    4
kappa   0.1356
su3csw  2.1
u1csw   1.0

[Flavour 1]
qhat    -2
kappa   0.1347
su3csw  2.1
u1csw   1.0

[HMC parameters]
actions  0 1 2 3

[Action 0]
action  ACG_SU3

[Action 1]
action  ACG_U1

[Action 2]
action  ACF_RAT_SDET
ifl     0
irat    0 0 9

[Action 3]
action  ACF_RAT_SDET
ifl     1
irat    1 0 5

[Rational 0]
power   -1 4
degree  10

[Rational 1]
power   -3 4
degree  6
"""

QUARK = """<FermionAction>
  <FermAct>CLOVER</FermAct>
  <Mass>-0.07</Mass>
  <clovCoeff>7</clovCoeff>
  <clovCoeffR>1.6</clovCoeffR>
  <clovCoeffT>0.9</clovCoeffT>
  <AnisoParam><anisoP>true</anisoP><t_dir>3</t_dir><xi_0>4</xi_0><nu>1.2</nu></AnisoParam>
  <FermState>
    <Name>STOUT_FERM_STATE</Name>
    <rho>0.14</rho>
    <n_smear>2</n_smear>
    <orthog_dir>3</orthog_dir>
    <FermionBC><FermBC>SIMPLE_FERMBC</FermBC><boundary>1 1 1 -1</boundary></FermionBC>
  </FermState>
</FermionAction>"""

CHROMA = f"""<?xml version="1.0"?>
<Params>
<InlineMeasurements><elem>{QUARK.replace("CLOVER", "DWF")}</elem></InlineMeasurements>
<Monomials>
<elem>
  <Name>TWO_FLAVOR_EOPREC_CONSTDET_FERM_MONOMIAL</Name>
  {QUARK.replace("-0.07", "-0.08")}
  <NamedObject><monomial_id>light</monomial_id></NamedObject>
</elem>
<elem>
  <Name>ONE_FLAVOR_EOPREC_CONSTDET_FERM_RAT_MONOMIAL</Name>
  <num_pf>1</num_pf>
  <Action>
    {QUARK}
    <ActionApprox><RationalApprox><numPower>-1</numPower><denPower>4</denPower></RationalApprox></ActionApprox>
  </Action>
  <NamedObject><monomial_id>strange</monomial_id></NamedObject>
</elem>
<elem><Name>GAUGE_MONOMIAL</Name><NamedObject><monomial_id>gauge</monomial_id></NamedObject></elem>
</Monomials>
<Hamiltonian><monomial_ids><elem>light</elem><elem>strange</elem><elem>gauge</elem></monomial_ids></Hamiltonian>
</Params>
"""
