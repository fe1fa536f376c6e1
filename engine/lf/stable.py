"""The ids of the stable packages, whose types every Daml compiler and ledger shares.

`privity.engine.archive.stable_packages` builds the packages that hash to these ids.
"""

# ruff: noqa: E501

from privity.engine.identifiers import Identifier, PackageId

# Each package holds the one module by which it is listed.
STABLE_PACKAGE_IDS: dict[str, PackageId] = {
    "DA.Action.State.Type": "a1fa18133ae48cbb616c4c148e78e661666778c3087d099067c7fe1868cbb3a1",
    "DA.Date.Types": "fa79192fe1cce03d7d8db36471dde4cf6c96e6d0f07e1c391dd49e355af9b38c",
    "DA.Exception.ArithmeticError": "ee33fb70918e7aaa3d3fc44d64a399fb2bf5bcefc54201b1690ecd448551ba88",
    "DA.Exception.AssertionFailed": "6da1f43a10a179524e840e7288b47bda213339b0552d92e87ae811e52f59fc0e",
    "DA.Exception.GeneralError": "f181cd661f7af3a60bdaae4b0285a2a67beb55d6910fc8431dbae21a5825ec0f",
    "DA.Exception.PreconditionFailed": "91e167fa7a256f21f990c526a0a0df840e99aeef0e67dc1f5415b0309486de74",
    "DA.Internal.Any": "6f8e6085f5769861ae7a40dccd618d6f747297d59b37cab89b93e2fa80b0c024",
    "DA.Internal.Down": "86d888f34152dae8729900966b44abcb466b9c111699678de58032de601d2b04",
    "DA.Internal.Erased": "0e4a572ab1fb94744abb02243a6bbed6c78fc6e3c8d3f60c655f057692a62816",
    "DA.Internal.Fail.Types": "7adc4c2d07fa3a51173c843cba36e610c1168b2dbbf53076e20c0092eae8763d",
    "DA.Internal.Interface.AnyView.Types": "c280cc3ef501d237efa7b1120ca3ad2d196e089ad596b666bed59a85f3c9a074",
    "DA.Internal.NatSyn": "e5411f3d75f072b944bd88e652112a14a3d409c491fd9a51f5f6eede6d3a3348",
    "DA.Internal.PromotedText": "ab068e2f920d0e06347975c2a342b71f8b8e3b4be0f02ead9442caac51aa8877",
    "DA.Internal.Template": "9e70a8b3510d617f8a136213f33d6a903a10ca0eeec76bb06ba55d1ed9680f69",
    "DA.Logic.Types": "cae345b5500ef6f84645c816f88b9f7a85a9f3c71697984abdf6849f81e80324",
    "DA.Monoid.Types": "52854220dc199884704958df38befd5492d78384a032fd7558c38f00e3d778a2",
    "DA.NonEmpty.Types": "bde4bd30749e99603e5afa354706608601029e225d4983324d617825b634253a",
    "DA.Random.Types": "bfda48f9aa2c89c895cde538ec4b4946c7085959e031ad61bde616b9849155d7",
    "DA.Semigroup.Types": "d095a2ccf6dd36b2415adc4fa676f9191ba63cd39828dc5207b36892ec350cbc",
    "DA.Set.Types": "c3bb0c5d04799b3f11bad7c3c102963e115cf53da3e4afcbcfd9f06ebd82b4ff",
    "DA.Stack.Types": "60c61c542207080e97e378ab447cc355ecc47534b3a3ebbff307c4fb8339bc4d",
    "DA.Time.Types": "b70db8369e1c461d5c70f1c86f526a29e9776c655e6ffc2560f95b05ccb8b946",
    "DA.Types": "5aee9b21b8e9a4c4975b5f4c4198e6e6e8469df49e2010820e792f393db870f4",
    "DA.Validation.Types": "3cde94fe9be5c700fc1d9a8ad2277e2c1214609f8c52a5b4db77e466875b8cb7",
    "GHC.Prim": "fcee8dfc1b81c449b421410edd5041c16ab59c45bbea85bcb094d1b17c3e9df7",
    "GHC.Tuple": "19f0df5fdaf5a96e137b6ea885fdb378f37bd3166bd9a47ee11518e33fa09a20",
    "GHC.Types": "e7e0adfa881e7dbbb07da065ae54444da7c4bccebcb8872ab0cb5dcf9f3761ce",
}
STABLE_MODULES = {package_id: module for module, package_id in STABLE_PACKAGE_IDS.items()}


def stable_id(module: str, name: str) -> Identifier:
    """For example `stable_id("DA.Types", "Tuple2")`."""
    return Identifier(STABLE_PACKAGE_IDS[module], module, name)
