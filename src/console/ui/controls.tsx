import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import { Icon, type IconName } from './icon.tsx';

interface ButtonProps {
  readonly kind?: 'primary' | 'danger' | 'quiet';
  readonly type?: 'button' | 'submit';
  readonly icon?: IconName;
  /** For a button whose text does not say enough, or that has none. */
  readonly label?: string;
  readonly title?: string;
  readonly disabled?: boolean;
  /** Ignores presses, and keeps the focus. */
  readonly busy?: boolean;
  readonly onClick?: () => void;
  readonly children?: ComponentChildren;
}

export function Button({ kind, type, icon, label, busy, onClick, ...rest }: ButtonProps): VNode {
  return (
    <button
      type={type ?? 'button'}
      class={`button ${kind ?? ''}`}
      aria-label={label}
      aria-disabled={busy}
      title={rest.title}
      disabled={rest.disabled}
      onClick={(event) => (busy ? event.preventDefault() : onClick?.())}
    >
      {busy ? <span class="spinner" /> : icon && <Icon name={icon} />}
      {rest.children}
    </button>
  );
}

/** A value that is its own label, or `[value, label]`. */
export type Choice<Value extends string = string> = Value | readonly [Value, ComponentChildren];

const withLabel = <Value extends string>(
  choice: Choice<Value>,
): readonly [Value, ComponentChildren] => (typeof choice === 'string' ? [choice, choice] : choice);

interface FieldProps {
  readonly label: string;
  readonly value: string;
  readonly onChange: (value: string) => void;
  /** Makes it a drop-down list. */
  readonly options?: readonly Choice[];
  /** Makes it a text area. */
  readonly rows?: number;
  readonly type?: 'text' | 'search' | 'password' | 'number' | 'date' | 'datetime-local';
  readonly placeholder?: string;
  readonly hint?: ComponentChildren;
  readonly error?: string;
  readonly required?: boolean;
  readonly mono?: boolean;
  /** Only screen readers get the label. The placeholder must say as much. */
  readonly isLabelHidden?: boolean;
}

export function Field(props: FieldProps): VNode {
  const { label, value, onChange, options, rows, placeholder, hint, error } = props;
  const id = useId();
  const note = error ?? hint;
  const control = {
    id,
    value,
    required: props.required,
    class: props.mono ? 'mono' : undefined,
    'aria-invalid': error !== undefined,
    'aria-describedby': note ? `${id}-note` : undefined,
    onInput: (event: Event) => onChange((event.currentTarget as HTMLInputElement).value),
  };
  const typed = { ...control, placeholder, spellcheck: false, autocomplete: 'off' };
  return (
    <div class="field">
      <label for={id} class={props.isLabelHidden ? 'visually-hidden' : undefined}>
        {label}
      </label>
      {options ? (
        <select {...control}>
          {options.map(withLabel).map(([option, text]) => (
            <option key={option} value={option}>
              {text}
            </option>
          ))}
        </select>
      ) : rows ? (
        <textarea {...typed} rows={rows} />
      ) : (
        <input {...typed} type={(props.type ?? 'text') as 'text'} />
      )}
      {note && (
        <span id={`${id}-note`} class={error ? 'small field-error' : 'small muted'}>
          {note}
        </span>
      )}
    </div>
  );
}

interface CheckboxProps {
  readonly checked: boolean;
  readonly onChange: (checked: boolean) => void;
  readonly children: ComponentChildren;
}

export function Checkbox({ checked, onChange, children }: CheckboxProps): VNode {
  return (
    <label class="checkbox">
      <input type="checkbox" checked={checked} onChange={() => onChange(!checked)} />
      <span>{children}</span>
    </label>
  );
}

interface FormProps {
  readonly onSubmit: () => void;
  readonly class?: string;
  readonly children: ComponentChildren;
}

export function Form({ onSubmit, class: classes = 'stack', children }: FormProps): VNode {
  const submit = (event: Event): void => {
    event.preventDefault();
    onSubmit();
  };
  return (
    <form class={classes} onSubmit={submit}>
      {children}
    </form>
  );
}

interface TabsProps<Value extends string> {
  readonly label: string;
  readonly options: readonly Choice<Value>[];
  readonly value: string;
  readonly onChange: (value: Value) => void;
}

/** Buttons of which one is pressed. */
export function Tabs<Value extends string>(props: TabsProps<Value>): VNode {
  return (
    <fieldset class="tabs" aria-label={props.label}>
      {props.options.map(withLabel).map(([value, text]) => (
        <button
          key={value}
          type="button"
          aria-pressed={value === props.value}
          onClick={() => props.onChange(value)}
        >
          {text}
        </button>
      ))}
    </fieldset>
  );
}
