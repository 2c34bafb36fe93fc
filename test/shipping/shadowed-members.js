// Prints, as JSON, the members of our stream classes that by accident have the name of a member of this Node's streams.
// The compiler knows only the documented members of one Node version, and a `private` member is an ordinary property.
import { readdirSync, readFileSync } from 'node:fs';
import * as streams from 'node:stream';
import ts from 'typescript';
import { root } from './support.js';

const FOLDERS = ['platform', 'streams', 'rooms', 'routes', 'src'];

function classesIn(path) {
  const classes = [];
  const visit = (node) => {
    if (ts.isClassLike(node)) classes.push(node);
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true));
  return classes;
}

const classes = FOLDERS.flatMap((folder) =>
  readdirSync(`${root}/${folder}`, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .flatMap((name) => classesIn(`${root}/${folder}/${name}`)),
);

/** The stream class of Node's that a class derives from, if any. */
function streamClassOf(node) {
  const clause = node.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
  const name = clause?.types[0].expression.getText();
  const parent = name && classes.find((other) => other !== node && other.name?.text === name);
  return parent ? streamClassOf(parent) : streams[name];
}

const isAccidental = (member) =>
  member.name && !(ts.getCombinedModifierFlags(member) & (ts.ModifierFlags.Override | ts.ModifierFlags.Static));

const checked = classes.filter(streamClassOf);
const shadowed = checked.flatMap((node) => {
  const stream = new (streamClassOf(node))();
  const parameters = node.members.find(ts.isConstructorDeclaration)?.parameters.filter((one) => one.modifiers) ?? [];
  return [...node.members, ...parameters]
    .filter((member) => isAccidental(member) && member.name.getText() in stream)
    .map((member) => `${node.name?.text}.${member.name.getText()}`);
});
console.log(JSON.stringify({ checked: checked.map((node) => node.name?.text), shadowed }));
