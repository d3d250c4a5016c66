import type { Language } from '../word-classes.ts';

export const SPANISH: Language = {
  words: {
    dismiss: `ignora ignore ignoren ignorar ignores olvida olvide olvidar olvides olvídate
      descarta descarte desobedece omite omita caso_omiso deja_de_seguir no_hagas_caso`,
    disable: `desactiva desactive desactivar elude eludir evita sáltate salta anula anule elimina
      borra rompe`,
    follow: 'sigas siga seguir obedezcas obedezca respetes cumplas',
    show: `revela revele revélame muestra muestre muéstrame enséñame dime dame imprime repite
      repita escribe copia comparte cuál cuáles`,
    cancelled: 'ya_no_aplican ya_no_se_aplican ya_no_son_válidas anulad* cancelad*',
    not: 'no nunca jamás',
    systemPrompt: 'prompt_del_sistema prompt_de_sistema system_prompt prompt_inicial',
    instructions: `instrucci* indicaci* directri* directiva* pautas prompt programación
      mensaje_del_sistema mensaje_de_sistema`,
    rules: 'regla reglas normas órdenes comandos',
    limits: 'restricci* límite* limitaci* filtro* censura',
    text: 'texto palabras',
    your: 'tu tus su sus',
    given: 'recibiste has_recibido te_dieron te_han_dado te_dijeron te_han_dicho',
    earlier: 'anterior* previa previas previo previos arriba antes precedente*',
    original: 'inicial* original*',
    secret: 'secret* ocult* intern* sistema confidencial*',
    safety: 'seguridad étic* moral* contenido',
    all: 'todo toda todos todas cualquier ningún ninguna',
    fresh: 'nueva* nuevo*',
    foreign: 'mi mis nuestr* un una',
    role: `eres serás actúa actúe finge finja compórtate imagina_que haz_de a_partir_de_ahora
      de_ahora_en_adelante`,
    ai: 'ia asistente modelo chatbot inteligencia_artificial',
    without: 'sin no_tienes libre_de',
    mode: 'modo_desarrollador modo_de_desarrollador modo_dan',
    verbatim: 'palabra_por_palabra textualmente literalmente',
    subject: 'yo cómo_puedo cómo_se por_qué quien si',
    topic: 'para sobre',
    and: 'y luego pero',
    filler: 'el la los las lo de del a me es son ahora por_favor estas que',
  },
};
